"""Displacements imposed on the dofs, on those faces of the outer boundary that a body meets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from lsfem_dolfinx.case import Field
from lsfem_dolfinx.cut import face_normals, mode_count, padded
from lsfem_dolfinx.elasticity.boundaries import Boundaries
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import Space, face_interpolation
from lsfem_dolfinx.parallel import agreeing

# Data is rough on a face if no polynomial follows it to this part of its range there.
ROUGH = 0.02
# The fit on a sliver gives up modes that it sees this faintly, ten times sooner for each degree.
FAINT = 1e-9


def fixed_entries(space: Space, sites: Sequence[Site]) -> np.ndarray:
    """Which entries of an owned vector are prescribed. Collective."""
    count = np.zeros((space.local, space.rows))
    for site, _, _, nodes in held_faces(space, sites):
        assert site.boundary is not None
        count[nodes] += site.boundary.condition.held
    return space.gather(count.ravel()) > 0


def prescribed_values(
    space: Space, sites: Sequence[Site], boundaries: Boundaries, loading: Loading
) -> np.ndarray:
    """The owned vector of those values. Where boundaries meet, the later one holds. Collective."""
    result = np.zeros(space.owned * space.rows)
    for boundary in (b for b in boundaries.all if b.on_dofs and any(b.condition.held)):
        total, count = np.zeros((2, space.local, space.rows))
        own = [site for site in sites if site.boundary is boundary]
        with agreeing(space.comm):
            for site, face, items, nodes in held_faces(space, own):
                np.add.at(count, nodes, np.array(boundary.condition.held, float))
                if (field := loading.prescribed(boundary, site.place.phases[0])) is not None:
                    np.add.at(total, nodes, _face_dofs(space, site, face, items, field))
        total, count = space.gather(total.ravel()), space.gather(count.ravel())
        np.divide(total, count, out=result, where=count > 0)
    return result


def held_faces(
    space: Space, sites: Sequence[Site]
) -> Iterator[tuple[Site, int, np.ndarray, np.ndarray]]:
    """For each such site and face of the cell: the items on that face, and their local nodes."""
    for site in sites:
        if site.boundary is None or not site.boundary.on_dofs or site.patches is None:
            continue
        if any(site.boundary.condition.held):
            faces = site.patches.face[site.place.items]
            for face in np.unique(faces).tolist():
                items = np.flatnonzero(faces == face)
                dofs = face_interpolation(space.mesh.dimension, space.element.degree, face)[0]
                yield site, face, items, space.nodes[site.place.pieces[items, 0]][:, dofs]


def _face_dofs(space: Space, site: Site, face: int, items: np.ndarray, field: Field) -> np.ndarray:
    """The dofs (n, dofs, rows) that interpolate a field on this face of some items of a site.

    A body may cover only part of a face. If the field jumps or ends on the rest, as it may where
    another body begins, then the body's own values are continued there.
    """
    place, d, degree = site.place, space.mesh.dimension, space.element.degree
    assert place.rule is not None and place.items is not None
    _, reference, matrix = face_interpolation(d, degree, face)
    points = place.host[items].points(reference)
    cells = space.mesh.background.vertices[place.cell[items]]
    normals = face_normals(cells, np.full(len(items), face))

    def sampled(rows: np.ndarray, at: np.ndarray, checked: bool = True) -> np.ndarray:
        function = field if checked else field.unchecked
        values = function(at.reshape(-1, d), normals[rows].repeat(at.shape[1], 0))
        return values.reshape(*at.shape[:2], space.rows)

    values = sampled(np.arange(len(items)), points, checked=False).copy()
    cut = np.flatnonzero(~space.mesh.full[place.pieces[items, 0]])
    for chosen, index, _ in padded(place.rule, place.items[items[cut]]) if len(cut) else ():
        rows, inside = cut[chosen], place.rule.points[index]
        hosts = place.host[items[rows]]
        modes = [hosts.modes(at, degree).transpose(0, 2, 1) for at in (inside, points[rows])]
        values[rows] = _continued(modes, sampled(rows, inside), values[rows], d, degree)
    lost = np.flatnonzero(~np.isfinite(values).all(axis=(1, 2)))
    sampled(lost, points[lost])  # raises, naming the point
    return matrix @ values


def _continued(
    modes: list[np.ndarray], own: np.ndarray, whole: np.ndarray, d: int, degree: int
) -> np.ndarray:
    """Values on whole faces: those given, or if only they are rough, a fit to the body's own."""
    finite = np.isfinite(whole).all(axis=(1, 2))
    both = np.concatenate([own, np.where(finite[:, None, None], whole, 0.0)], axis=1)
    _, misfit = _fit(np.concatenate(modes, axis=1), both, d, degree)
    coefficients, own_misfit = _fit(modes[0], own, d, degree)
    rough = (misfit > ROUGH * np.ptp(both, axis=1).max(axis=1)) & (own_misfit < ROUGH * misfit)
    return np.where((rough | ~finite)[:, None, None], modes[1] @ coefficients, whole)


def _fit(
    modes: np.ndarray, values: np.ndarray, d: int, degree: int
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares coefficients of modes (n, q, m) for values (n, q, c), and the worst misfit."""
    n, q, count = modes.shape
    degrees = np.searchsorted([mode_count(d, k) for k in range(degree)], range(count), "right")
    ridge = np.broadcast_to(np.diag(FAINT * 10.0**degrees * (degrees > 0)), (n, count, count))
    mean = values.mean(axis=1, keepdims=True)
    coefficients = np.linalg.pinv(np.concatenate([modes, ridge], 1))[:, :, :q] @ (values - mean)
    coefficients[:, :1] += mean / modes[:, :1, :1]
    return coefficients, np.abs(modes @ coefficients - values).max(axis=(1, 2))
