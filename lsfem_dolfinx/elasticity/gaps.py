"""How narrow each body is beside its interfaces.

A gap of width δ between two stiff bodies has the stiffness μ/δ. If a jump cost only μ/h there, the
solution would slip instead of straining the gap. Around a vertex, the interfaces' area less the
length of their ∫ n is the area that faces other interfaces; over the body's volume it is 2/δ in a
gap, and next to nothing beside one smooth surface.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import Space

# Narrowness is 1 + GAIN · h · (facing area / volume). With less, packings come out too soft; with
# three times as much, too stiff.
GAIN = 5.0
# Where bodies touch the ratio has no bound, and the weight must not drown the other terms.
MOST = 500.0


def with_narrowness(sites: Sequence[Site], vertices: Space) -> list[Site]:
    """The sites, with the narrowness of their pieces. `vertices` is a P1 space. Collective."""
    volume, facing = _around_vertices(vertices)

    def narrowed(site: Site) -> Site:
        place, nodes = site.place, vertices.nodes[site.place.pieces]
        ratio = facing[nodes].sum(axis=2) / (volume[nodes].sum(axis=2) + np.finfo(float).tiny)
        narrowness = np.clip(1 + GAIN * place.size[:, None] * ratio, 1, MOST)
        if site.kind == "ghost" and vertices.mesh.roots is None:
            # Which of two linked pieces comes first depends on the ranks.
            narrowness[:] = narrowness.max(axis=1, keepdims=True)
        return replace(site, place=replace(place, narrowness=narrowness))

    return [narrowed(site) if site.kind in ("interface", "ghost") else site for site in sites]


def _around_vertices(vertices: Space) -> tuple[np.ndarray, np.ndarray]:
    """For each local node: the volume of its pieces, and their area that faces other interfaces."""
    mesh, width = vertices.mesh, 2 + vertices.mesh.dimension
    sums = np.zeros((vertices.local, width))  # volume, area and ∫ n
    np.add.at(sums[:, 0], vertices.nodes[vertices.pieces], mesh.volume[vertices.pieces, None])
    for patches in mesh.interfaces:
        rule = patches.rule
        assert rule.normals is not None
        solid = np.isin(mesh.phase[patches.pieces], list(vertices.phases)).all(axis=1)
        area = rule.integrate()[solid, None]
        vector = np.column_stack([rule.integrate(n) for n in rule.normals.T])[solid]
        for pieces, sign in zip(patches.pieces[solid].T, (1, -1), strict=True):
            rows = np.hstack([area, sign * vector])[:, None]
            np.add.at(sums[:, 1:], vertices.nodes[pieces], rows)
    sums = vertices.scatter(vertices.gather(sums.ravel(), width), width).reshape(-1, width)
    return sums[:, 0], sums[:, 1] - np.linalg.norm(sums[:, 2:], axis=1)
