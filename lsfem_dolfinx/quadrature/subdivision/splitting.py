"""Bisection of simplices until their functions are monotone along one common edge."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lsfem_dolfinx.quadrature.base.arrays import Bools, Floats, Ints, Rows, Signs, largest_per
from lsfem_dolfinx.quadrature.base.simplices import diameters, edge_first, edge_lengths
from lsfem_dolfinx.quadrature.subdivision import criteria
from lsfem_dolfinx.quadrature.subdivision.functions import Functions
from lsfem_dolfinx.quadrature.subdivision.models import Models, models_of
from lsfem_dolfinx.quadrature.subdivision.seams import Seams, seams_of

# Off the middle, so that new faces do not fall on the surfaces of a symmetric geometry.
SPLIT = 0.4871
# Simplices smaller than this share of the one they came from are not split.
_SMALLEST = 1e-7
# Nor are any after this many generations, since needles can stay long for ever.
_GENERATIONS = 80
# Splits at kinks make needles if the kink is curved: after this many, most are ordinary.
_KINK_GENERATIONS = 8
# A leaf has at most this many surfaces: the cost grows with the fourth power of their number.
MOST_SURFACES = 8
# If bounds hint at a hidden feature in more parts of a simplex than this, they are just loose.
_MOST_HINTS = 48

Screen = Callable[[Ints, Floats, Floats], tuple[Signs, Bools, Bools]]


@dataclass(frozen=True)
class Problem:
    """Simplices with functions on them.

    Attributes:
        vertices: (n, k + 1, D).
        table: (n, M) rows of `functions`, or -1.
        functions: what is evaluated.
        budget: (n,) the most leaves that each simplex may be split into.
        screen: a second opinion on the functions, as `SurfaceFunctions.screen`.
        prune: settles, in a state (n, M), functions that no longer matter.
        solid: whether the simplices fill space, so that the zero sets will be integrated too.
    """

    vertices: Floats
    table: Ints
    functions: Functions
    budget: Ints
    screen: Screen | None = None
    prune: Callable[[Signs], None] | None = None
    solid: bool = False


@dataclass(frozen=True)
class Leaves(Rows):
    """Sub-simplices.

    Attributes:
        item: (L,) the simplex that each came from.
        node: (L,) its number in the tree of splits, whose roots are the items.
        vertices: (L, k + 1, D); the functions are monotone along the first edge.
        share: (L,) its share of the item's measure.
        state: (L, M) the sign of each function, or 0 if it changes.
        slope: (L, M) the derivative along the first edge of those that change.
        rough: (L,) whether a limit stopped the splitting early.
    """

    item: Ints
    node: Ints
    vertices: Floats
    share: Floats
    state: Signs
    slope: Floats
    rough: Bools


@dataclass(frozen=True)
class Splits(Rows):
    """Bisections of `node` (S,) into `children` (S, 2) along the simplices `wall` (S, k, D).

    `behind` (S, D) is a point of the first child.
    """

    node: Ints
    children: Ints
    wall: Floats
    behind: Floats


@dataclass(frozen=True)
class _Active:
    """The pairs of a leaf and a function that changes sign on it, by ascending leaf."""

    leaf: Ints
    slot: Ints
    rows: Ints
    models: Models
    doubt: Bools
    seams: Seams | None


def _max_per(owner: Ints, values: Floats, n: int) -> Floats:
    """Row-wise maxima (n, E), or zeros, for an ascending owner."""
    result = np.zeros((n, values.shape[1]))
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    result[owner[first]] = np.maximum.reduceat(values, first)
    return result


def _settle(problem: Problem, leaves: Leaves, hinted: Bools, tolerance: Floats) -> _Active:
    """Update the leaves' state in place, and `hinted` (n,), where hints are still heeded."""
    leaf, slot = np.nonzero(leaves.state == 0)
    item, vertices = leaves.item[leaf], leaves.vertices[leaf]
    rows = problem.table[item, slot]
    models = models_of(problem.functions, rows, vertices)
    sign = criteria.settled_sign(models, tolerance[rows])
    doubt, seams = np.zeros(len(rows), dtype=bool), None
    if problem.screen is not None:
        bounded, hint, sparse = problem.screen(rows, vertices, models.spread)
        hint &= sign != 0
        hinted &= np.bincount(item[hint], minlength=len(hinted)) <= _MOST_HINTS
        doubt = sparse | (hint & hinted[item])
        sign = np.where(bounded != 0, bounded, sign * ~doubt)
        if (seams := seams_of(problem.functions, rows, vertices)) is not None:
            sign[seams.beyond] = 1
            doubt |= seams.crossed
    leaves.state[leaf, slot] = sign
    if problem.prune is not None:
        problem.prune(leaves.state)
    keep = np.flatnonzero(leaves.state[leaf, slot] == 0)
    seams = None if seams is None else seams.take(keep)
    return _Active(leaf[keep], slot[keep], rows[keep], models.take(keep), doubt[keep], seams)


def _directions(problem: Problem, leaves: Leaves, active: _Active) -> tuple[Ints, Bools, Bools]:
    """Each leaf's best edge, whether it will do, and the active pairs that no edge would suit."""
    n, functions, models = len(leaves.item), problem.functions, active.models
    lengths = edge_lengths(leaves.vertices)[active.leaf] if problem.solid else None
    tolerance, gridded = functions.tolerance[active.rows], functions.gridded[active.rows]
    strain = criteria.strain(models, tolerance, functions.noise[active.rows], gridded, lengths)
    strain[active.doubt] = np.inf
    worst = _max_per(active.leaf, strain, n)
    edge = worst.argmin(axis=1)
    slopes = (models.slope_low + models.slope_high) / 2
    hopeless = np.isinf(worst.min(axis=1))
    if hopeless.any():
        edge[hopeless] = _max_per(active.leaf, np.abs(slopes), n)[hopeless].argmax(axis=1)
    leaves.slope[active.leaf, active.slot] = slopes[np.arange(len(slopes)), edge[active.leaf]]
    good = worst.min(axis=1) <= 1
    if problem.solid:
        good &= np.bincount(active.leaf, minlength=n) <= MOST_SURFACES
    return edge, good, (strain.min(axis=1) > 1) & ~active.doubt


def _split_points(
    problem: Problem, leaves: Leaves, active: _Active, guilty: Ints, generation: int
) -> tuple[Ints, Floats]:
    """For each leaf an edge and a place on it, chosen to help the active pairs `guilty`."""
    n, leaf, models = len(leaves.item), active.leaf[guilty], active.models.take(guilty)
    lengths = edge_lengths(leaves.vertices) ** 2
    rows = active.rows[guilty]
    # Only for quadrics does following the bends always converge; others get the longest edge too.
    follow = problem.functions.quadratic[rows] | (generation % 3 != 2)
    score = _max_per(leaf, criteria.bends(models) * follow[:, None], n)
    score += 0.5 * lengths / lengths.max(axis=1)[:, None]
    edge, t = score.argmax(axis=1), np.full(n, SPLIT)
    seek_kinks = generation < _KINK_GENERATIONS or generation % 3 == 1
    if leaves.vertices.shape[1] == 2:
        turning = criteria.extrema(models.on_edges)[0][:, 0]
        clearance = np.where(problem.functions.quadratic[rows], 0, 0.05)
        inside = np.abs(turning - 0.5) < 0.5 - clearance
        t[leaf[inside]] = turning[inside]
    if seek_kinks and leaves.vertices.shape[1] == 3 and not problem.solid:
        at, grazed, place = criteria.grazing_roots(models, problem.functions.tolerance[rows])
        exact = problem.functions.quadratic[rows[at]]
        edge[leaf[at[exact]]], t[leaf[at[exact]]] = grazed[exact], place[exact]
    if seek_kinks and problem.functions.may_kink[rows].any():
        at, kinked, place = criteria.kinks(problem.functions, rows, leaves.vertices[leaf], models)
        edge[leaf[at]], t[leaf[at]] = kinked, place
    if (seams := active.seams) is not None:
        at = np.flatnonzero(seams.crossed)
        edge[active.leaf[at]], t[active.leaf[at]] = seams.edge[at], seams.place[at]
    return edge, t


def _turned(leaves: Leaves, edge: Ints) -> Leaves:
    order = edge_first(leaves.vertices.shape[1] - 1)[edge]
    return replace(leaves, vertices=leaves.vertices[np.arange(len(edge))[:, None], order])


def _bisect(leaves: Leaves, t: Floats, first_node: int) -> tuple[Leaves, Splits]:
    """Split each leaf at t along its first edge."""
    n, v = len(t), leaves.vertices
    point = v[:, 0] + t[:, None] * (v[:, 1] - v[:, 0])
    children = leaves.take(np.repeat(np.arange(n), 2))
    children.vertices[0::2, 1] = children.vertices[1::2, 0] = point
    children.share[:] *= np.column_stack([t, 1 - t]).ravel()
    children.node[:] = first_node + np.arange(2 * n)
    wall = np.concatenate([point[:, None], v[:, 2:]], axis=1)
    return children, Splits(leaves.node, children.node.reshape(n, 2), wall, v[:, 0])


def subdivide(problem: Problem, separate: bool = False) -> tuple[Leaves, Splits]:
    """Split the simplices as far as accuracy needs and the budget allows.

    With `separate`, split also until each side of each surface is connected within a leaf.
    """
    n = len(problem.vertices)
    items, state = np.arange(n), (problem.table < 0).astype(np.int8)
    rough = np.zeros(n, dtype=bool)
    leaves = Leaves(items, items, problem.vertices, np.ones(n), state, np.zeros(state.shape), rough)
    spent, hinted, nodes = np.ones(n, dtype=np.int64), np.ones(n, dtype=bool), n
    smallest = _SMALLEST * diameters(problem.vertices)
    tolerance = problem.functions.tolerance if separate else problem.functions.noise
    done, splits = [], []
    for generation in range(_GENERATIONS + 1):
        active = _settle(problem, leaves, hinted, tolerance)
        direction, good, guilty = _directions(problem, leaves, active)
        wanted = ~good
        if separate:
            at, parting, place = criteria.parting_edges(
                problem.functions, active.rows, leaves.vertices[active.leaf], active.models
            )
            parted = active.leaf[at]
            wanted[parted] = True
        unfinished = wanted.copy()
        if wanted.any():
            wanted &= (diameters(leaves.vertices) > smallest[leaves.item]) & (
                generation < _GENERATIONS
            )
            spent += np.bincount(leaves.item[wanted], minlength=n)
            wanted &= (spent <= problem.budget)[leaves.item]
        done.append(_turned(replace(leaves, rough=unfinished).take(~wanted), direction[~wanted]))
        edge, t = direction, np.zeros(len(direction))
        if wanted.any():
            culprits = np.flatnonzero(guilty & wanted[active.leaf])
            edge, t = _split_points(problem, leaves, active, culprits, generation)
        if separate:
            one = largest_per(parted, np.where(good[parted], 1.0, -np.inf), len(good))
            chosen = np.flatnonzero(good & (one >= 0))
            edge[chosen], t[chosen] = parting[one[chosen]], place[one[chosen]]
        leaves, split = _bisect(_turned(leaves.take(wanted), edge[wanted]), t[wanted], nodes)
        splits.append(split)
        nodes += len(leaves.item)
        if not len(leaves.item):
            break
    return Leaves.join(done), Splits.join(splits)
