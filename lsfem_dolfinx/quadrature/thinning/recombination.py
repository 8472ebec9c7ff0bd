"""The compiled loops of `thinning`."""

import math

from lsfem_dolfinx.compiled import entry, fma, load, splat, store, vectorised, zero
from lsfem_dolfinx.quadrature.base.arrays import Floats, Ints

# Moments are scaled to at most 1. One that the others fix to within this is taken to follow from
# them, as on a plane or a sphere; a round that misses one by more than the second is undone.
_DEPENDENT, _MISSED = 1e-13, 1e-11
# Groups are worked on this many at once, and their number is a multiple of it.
LANES = 8


@vectorised
def _pivot(table: Floats, rows: int, row: int, column: int, spare: Floats) -> None:
    """Make `column` the unit vector of `row`, by row operations on the columns before it."""
    scale = -1 / table[row, column]
    for c in range(column):
        spare[c] = table[row, c] * scale
    for c in range(column, column + LANES):
        spare[c] = 0.0
    width = table.shape[1]
    for r in range(rows):
        factor = splat(table, r * width + column, LANES)
        for c in range(0, column, LANES):
            at = r * width + c
            store(table, at, fma(load(table, at, LANES), factor, load(spare, c, LANES)))
    for c in range(column):
        table[row, c] = -spare[c]


@vectorised
def _combine(table: Floats, factors: Floats, labels: Ints, spare: Floats, held: Floats) -> None:
    """Factors (G,) >= 0, at most M of them not zero, that keep the row sums of `table` (M, G)."""
    rows, free = table.shape
    group, basis = labels[0], labels[1]
    for g in range(free):
        group[g], factors[g] = g, 1.0
    for row in range(rows):
        best, largest = -1, _DEPENDENT
        for c in range(free):
            if abs(table[row, c]) > largest:
                best, largest = c, abs(table[row, c])
        if best < 0:
            basis[row] = -1
            continue
        free -= 1
        for r in range(rows):
            table[r, best], table[r, free] = table[r, free], table[r, best]
        basis[row], group[best] = group[best], group[free]
        _pivot(table, rows, row, free, spare)
    # Shift each other group's weight onto the basis, until it or a group of the basis is empty.
    for row in range(rows):
        held[row] = 1.0 if basis[row] >= 0 else math.inf
    for column in range(free - 1, -1, -1):
        step, emptied = 1.0, rows
        for row in range(rows):
            spare[row] = table[row, column]
            if held[row] + step * spare[row] < 0:
                step, emptied = -held[row] / spare[row], row
        for row in range(rows):
            held[row] = max(held[row] + step * spare[row], 0.0)
        factors[group[column]] = 1 - step
        if emptied < rows:
            factors[basis[emptied]], basis[emptied], held[emptied] = 0.0, group[column], 1 - step
            _pivot(table, rows, emptied, column, spare)
    for row in range(rows):
        if basis[row] >= 0:
            factors[basis[row]] = held[row]


@vectorised
def _group_moments(live: Floats, count: int, recipe: Ints, sums: Floats, values: Floats) -> None:
    """The moments `sums` (M, G) of every G-th point; `live` has the variables, then the weights."""
    moments, groups = sums.shape
    for axis in range(len(live)):
        for i in range(count, count + groups):
            live[axis, i] = 0.0
    for k in range(moments):
        for g in range(groups):
            sums[k, g] = 0.0
    for first in range(0, count, groups):
        for g in range(groups):
            values[0, g] = live[-1, first + g]
            sums[0, g] += values[0, g]
        for k in range(1, moments):
            earlier, variable = recipe[k, 0] * groups, recipe[k, 1] * live.shape[1] + first
            for g in range(0, groups, LANES):
                a, b = load(values, earlier + g, LANES), load(live, variable + g, LANES)
                store(values, k * groups + g, fma(zero(LANES), a, b))
                store(sums, k * groups + g, fma(load(sums, k * groups + g, LANES), a, b))


@vectorised
def _load(variables: Floats, d: int, weights: Floats, live: Floats) -> float:
    """Copy an item, centred, with coordinates within 1 and weights of sum 1. Returns their sum."""
    count, total, reach = len(weights), 0.0, 0.0
    for i in range(count):
        total += weights[i]
    for axis in range(variables.shape[1]):
        mean = 0.0
        for i in range(count):
            mean += weights[i] * variables[i, axis]
        mean /= total
        for i in range(count):
            live[axis, i] = variables[i, axis] - mean
            if axis < d and abs(live[axis, i]) > reach:
                reach = abs(live[axis, i])
    for axis in range(d):
        for i in range(count):
            live[axis, i] *= 1 / reach
    for i in range(count):
        live[-1, i] = weights[i] * (1 / total)
    return total


@entry
def recombine(
    offsets: Ints,
    variables: Floats,
    d: int,
    weights: Floats,
    recipe: Ints,
    most: int,
    live: Floats,
    index: Ints,
    tables: Floats,
    labels: Ints,
) -> None:
    """Change the weights (N,) so that at most `most` of an item's are not zero.

    `variables` (N, v) start with d coordinates, and `recipe` (M, 2) makes their monomials. The rest
    is room to work in: `live` (v + 1, q + G) and `index` (q,) for items of up to q points, `tables`
    (4, M, G) and `labels` (2, G) for G >= 2 M groups.
    """
    moments, groups = len(recipe), labels.shape[1]
    sums, table, factors, spare = tables[0], tables[1], tables[2, 0], tables[2, 1]
    for item in range(len(offsets) - 1):
        start, stop = offsets[item], offsets[item + 1]
        count = stop - start
        if count <= most:
            continue
        total = _load(variables[start:stop], d, weights[start:stop], live)
        for i in range(count):
            index[i], weights[start + i] = start + i, 0.0
        while count > most:
            _group_moments(live, count, recipe, sums, table)
            for k in range(moments):
                for g in range(groups):
                    table[k, g] = sums[k, g]
            _combine(table, factors, labels, spare, tables[3, 0])
            missed = 0.0
            for k in range(moments):
                change = 0.0
                for g in range(groups):
                    change += sums[k, g] * (factors[g] - 1)
                missed += change * change
            if not missed < _MISSED**2:
                break
            kept, g = 0, 0
            for i in range(count):
                if factors[g] > 0:
                    for axis in range(len(live)):
                        live[axis, kept] = live[axis, i]
                    live[-1, kept] *= factors[g]
                    index[kept] = index[i]
                    kept += 1
                g = g + 1 if g + 1 < groups else 0
            count = kept
        for i in range(count):
            weights[index[i]] = live[-1, i] * total
