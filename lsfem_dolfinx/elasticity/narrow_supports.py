"""Supports that are narrower than the cells around them.

Their reaction is concentrated, and no polynomial carries it while the rest of the face stays free
of traction. J would rather let the whole body carry less. So the stress may spread the reaction
over that face, and the support is tied as firmly as a whole face would be.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsfem_dolfinx.elasticity.sites import Site
from lsfem_dolfinx.fem import Space

# The held area around a vertex from which a support is wide, in h^(d − 1).
WIDE = 1.0
# Narrower supports are slivers where surfaces touch.
MOST = 1e6


def with_narrow_supports(sites: Sequence[Site], vertices: Space) -> list[Site]:
    """The sites, with a narrowness above 1 on such supports, and its inverse beside them.

    `vertices` is a P1 space. Collective.
    """
    mesh, c = vertices.mesh, vertices.rows
    held = {id(site): _held_areas(site) for site in sites if site.boundary is not None}
    around = np.zeros((vertices.local, c))
    for site in (site for site in sites if id(site) in held):
        np.add.at(around, vertices.nodes[site.place.pieces[:, 0]], held[id(site)][:, None])
    around = vertices.scatter(vertices.gather(around.ravel())).reshape(-1, c)

    own, of_piece = {}, np.ones(len(mesh.phase))
    for site in sites:
        if site.boundary is not None and site.boundary.condition.within is not None:
            pieces, wide = site.place.pieces[:, 0], WIDE * site.place.size ** (mesh.dimension - 1)
            share = around[vertices.nodes[pieces]].max(axis=1) / wide[:, None]
            least = np.where(held[id(site)] > 0, share, 1.0).min(axis=1)
            own[id(site)] = 1 / np.clip(least, 1 / MOST, 1.0)
            np.maximum.at(of_piece, pieces, own[id(site)])

    def narrowed(site: Site) -> Site:
        beside, on = 1 / of_piece[site.place.pieces[:, 0]], own.get(id(site), 1.0)
        narrowness = np.where(on > 1, on, beside)[:, None]
        return replace(site, place=replace(site.place, narrowness=narrowness))

    return [site if site.boundary is None else narrowed(site) for site in sites]


def _held_areas(site: Site) -> np.ndarray:
    """The area (n, components) of each item that holds each component."""
    assert site.boundary is not None
    support = site.boundary.support
    areas = np.zeros((len(site.place), len(support.held)))
    for batch in site.place.batches(0, 0) if support.normal or any(support.held) else ():
        areas[batch.items] = batch.weights.sum(axis=1)[:, None] * (support.normal or support.held)
    return areas
