"""The compiled bisection of tetrahedra into leaves that can be sliced.

In a leaf no two surfaces cross, none ends, and each side of each is connected. A quadric may lie in
it in any way. A level set is a graph along the first edge, and so are its traces on the two sides
where that edge ends, towards the third vertex.
"""

import math

from lsfem_dolfinx.compiled import entry, inner
from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints
from lsfem_dolfinx.quadrature.slices import criteria
from lsfem_dolfinx.quadrature.slices.bernstein import ORDERS, extent, halve
from lsfem_dolfinx.quadrature.slices.criteria import FINE, SIDE_STRAIN, STRAIN, UNCLEAR
from lsfem_dolfinx.quadrature.subdivision.splitting import MOST_SURFACES

# A tetrahedron that needs more leaves than this is left to subdivision.
MOST_LEAVES = 200


@inner
def _settle(
    b: Floats, v: Floats, seams: Floats, turns: Ints, p: int, margin: float, heights: Floats
) -> tuple[bool, int, float]:
    """Whether a surface matters in a tetrahedron, and the verdict of its seams and tangents."""
    edge, place = FINE, 0.0
    for s in range(2):
        lowest = math.inf
        for i in range(4):
            heights[i] = seams[s, 3]
            for axis in range(3):
                heights[i] += seams[s, axis] * v[i, axis]
            lowest = min(lowest, heights[i])
        if lowest >= -criteria.ON_PLANE:
            return False, FINE, 0.0
        if edge == FINE:
            edge, place = criteria.at_plane(heights)
    low, high, nearest = extent(b, turns, p)
    if low > margin or high < -margin:
        return False, FINE, 0.0
    return True, UNCLEAR if edge == FINE and nearest < margin else edge, place


@inner
def _best_order(notes: Floats, limits: Floats) -> tuple[int, float, int]:
    """The cheapest order within the limits or -1, its sides' strain, and the vertex opposite the
    side that is most in the way: -1 if the rows themselves are."""
    best, strain, cheapest, blocked, least = -1, 0.0, math.inf, -1, math.inf
    for o in range(12):
        if not notes[STRAIN, o] <= limits[0]:
            continue
        near = notes[SIDE_STRAIN, criteria.ROW_ENDS[o, 0]]
        far = notes[SIDE_STRAIN, criteria.ROW_ENDS[o, 1]]
        own, cost = max(near, far, notes[STRAIN, o]), 4.0
        if own <= least:
            blocked, least = ORDERS[o, 1 if near > far else 0], own
        for e in range(6):
            cost += criteria.BREAK_COST[o, e] * notes[criteria.CROSSINGS, e]
        cost *= (2 + notes[STRAIN, o]) * (2 + own)  # about the Gauss points
        if own <= limits[1] and cost < cheapest:
            best, strain, cheapest = o, own, cost
    return best, strain, blocked


@inner
def _verdict(
    b: Floats, active: Ints, turns: Ints, p: int, margin: float, limits: Floats, notes: Floats
) -> tuple[int, float]:
    """For the functions `active` among b."""
    if len(active) > MOST_SURFACES:
        return criteria.bisection(notes, -1)
    edge, place = FINE, 0.0
    for f in active:
        if p == 2:
            own = criteria.of_quadric(b[f], turns, notes)
        else:
            own = criteria.of_graph(b[f], turns, p, margin, notes)
        edge, place = own if edge == FINE else (edge, place)
    best, _, blocked = _best_order(notes, limits)
    if blocked < 0:
        return criteria.bisection(notes, -1)
    for i in range(len(active)):
        for j in range(i):
            own = criteria.of_pair(b[active[i]], b[active[j]], turns, p, margin, notes)
            if own[0] != FINE:
                return own
    return criteria.bisection(notes, blocked) if edge == FINE and best < 0 else (edge, place)


@entry
def divide(
    given: tuple[Floats, Floats, Ints, Floats, Floats],
    seed: int,
    p: int,
    turns: Ints,
    limits: Floats,
    work: tuple[Floats, Floats, Ints, Floats],
    out: tuple[Ints, Floats, Floats, Ints, Ints, Floats],
    refused: Bools,
) -> tuple[int, int]:
    """Write the leaves of the tetrahedra from `seed` on, while there is room.

    `given` are their vertices (n, 4, 3) and margins (n,), each one's first function (n + 1,),
    and those functions' coefficients (F, N) and seams (F, 2, 4). `limits` bound the strain of rows
    and of sides. `work` holds a stack (D, ...) of coefficients, vertices and functions that
    matter, and the notes (8, N). `out` gets each leaf's seed, vertices, two strains and first row,
    and each row's function and coefficients. Returns the next seed and the number of leaves.
    """
    vertices, margins, first, coefficients, seams = given
    stack, corners, matter, notes = work
    leaf_seed, leaf_vertices, strains, leaf_first, row_function, row_coefficients = out
    count, size = 0, coefficients.shape[1]
    leaf_first[0] = 0
    while seed < len(vertices) and leaf_first[count] + MOST_LEAVES * MOST_SURFACES < len(strains):
        if count + MOST_LEAVES >= len(strains):
            break
        start, depth, before, margin = first[seed], 0, count, margins[seed]
        matter[0, 0] = first[seed + 1] - start  # their number, and then the functions
        for f in range(matter[0, 0]):
            matter[0, 1 + f] = f
            for i in range(size):
                stack[0, f, i] = coefficients[start + f, i]
        for i in range(12):
            corners[0, i // 3, i % 3] = vertices[seed, i // 3, i % 3]
        while depth >= 0:
            b, v, active = stack[depth], corners[depth], matter[depth, 1:]
            edge, place, m = FINE, 0.0, 0
            for i in range(matter[depth, 0]):
                f = active[i]
                own = _settle(b[f], v, seams[start + f], turns, p, margin, notes[0])
                if own[0]:
                    active[m], m = f, m + 1
                    if edge < 0 and own[1] != FINE:
                        edge, place = own[1], own[2]
            matter[depth, 0] = m
            for i in range(12 * (SIDE_STRAIN + 1)):
                notes[i // 12, i % 12] = 0.0
            for i in range(18):
                o, axis = 2 * (i // 3), i % 3
                notes[criteria.LENGTH, i // 3] += (
                    v[ORDERS[o, 0], axis] - v[ORDERS[o, 1], axis]
                ) ** 2
            if edge == FINE:
                edge, place = _verdict(b, active[:m], turns, p, margin, limits, notes)
            if edge == UNCLEAR or depth + 1 == len(stack) or count - before == MOST_LEAVES:
                refused[seed], count = True, before
                break
            if edge == FINE:
                o, strains[count, 1], _ = _best_order(notes, limits)
                leaf_seed[count], strains[count, 0] = seed, notes[STRAIN, o]
                for i in range(12):
                    leaf_vertices[count, i // 3, i % 3] = v[ORDERS[o, i // 3], i % 3]
                for slot in range(m):
                    row = leaf_first[count] + slot
                    row_function[row] = start + active[slot]
                    for i in range(size):
                        row_coefficients[row, i] = b[active[slot], turns[o, i]]
                leaf_first[count + 1] = leaf_first[count] + m
                count, depth = count + 1, depth - 1
                continue
            depth += 1
            for i in range(m + 1):
                matter[depth, i] = matter[depth - 1, i]
            for f in active[:m]:
                halve(b[f], stack[depth, f], turns[2 * edge], p, place, notes[0])
            a, c = ORDERS[2 * edge, 0], ORDERS[2 * edge, 1]
            for axis in range(3):
                for i in range(4):
                    corners[depth, i, axis] = v[i, axis]
                point = v[a, axis] + place * (v[c, axis] - v[a, axis])
                corners[depth, a, axis], v[c, axis] = point, point
        seed += 1
    return seed, count
