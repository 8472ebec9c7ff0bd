"""Which quadrature points speak for the solution, and which only for a sliver.

Where surfaces meet or nearly coincide, cutting leaves patches of no area, whose normals mean
nothing, and films of no thickness, whose stress nothing determines. They carry no weight in any
integral, and so must carry none in a maximum. The test is relative to the cell, so what it leaves
out vanishes with the mesh size, and it does not depend on the partition.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.cut import CutMesh
from lsfem_dolfinx.fem import Space
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import PointSample

# A point counts if it stands for this share of a cell, or of a face. Gauss points of real patches
# have ten to a thousand times as much; single precision leaves slivers of a thousandth of it.
LEAST_SHARE = 1e-4
# A vertex is bare if its body has less volume around it than this share of a cell.
BARE_SHARE = 1e-3
# Both shrink for a phase that is smaller than a cell, down to this, where surfaces only touch.
TOUCHING = 1e-9
# A point lies in a film if the hat functions of bare vertices add up to more than this there. The
# thin rim of a solid has bare vertices too, but stays this near to those that are not.
REACH = 0.2


@dataclass(frozen=True)
class Slivers:
    """What decides whether a point counts."""

    mesh: CutMesh
    scale: np.ndarray  # by phase: the share of its cell that its largest piece fills
    bare: np.ndarray  # (pieces, vertices)

    @classmethod
    def of(cls, vertices: Space, phases: int) -> Slivers:
        """`vertices` is the P1 space of the solids. Collective."""
        mesh, pieces = vertices.mesh, vertices.pieces
        cell, largest = mesh.cells.volume, np.zeros(phases)
        np.maximum.at(largest, mesh.phase[: mesh.owned], mesh.volume / cell[: mesh.owned])
        scale = np.maximum(reduced(mesh.comm, largest, MPI.MAX), TOUCHING / LEAST_SHARE)
        volumes = np.repeat(mesh.volume[pieces], mesh.dimension + 1)
        around = np.bincount(vertices.nodes[pieces].ravel(), volumes, vertices.local).astype(float)
        around = np.append(vertices.scatter(vertices.gather(around, 1), 1), 0.0)
        least = BARE_SHARE * scale[mesh.phase] * cell
        return cls(mesh, scale, around[vertices.nodes] < least[:, None])

    def is_large(self, sample: PointSample) -> np.ndarray:
        """Whether each point (n, q) stands for enough volume or area."""
        site, items = sample.site, sample.batch.items
        place, phases = site.place, [sample.phase]
        if site.patches is not None and place.items is not None:  # a hole's size counts too
            phases = self.mesh.phase[site.patches.pieces[place.items[0]]].tolist()
        whole = place.size[items, None] ** (self.mesh.dimension - (site.kind != "bulk"))
        whole = whole / math.factorial(self.mesh.dimension)
        return sample.batch.weights >= LEAST_SHARE * self.scale[phases].min() * whole

    def is_in_film(self, sample: PointSample, side: int) -> np.ndarray:
        """Whether each point (n, q) lies in a film of that side's body."""
        bare, d = self.bare[sample.pieces(side)], self.mesh.dimension
        result = np.zeros(sample.batch.weights.shape, bool)
        if len(own := np.flatnonzero(bare.any(axis=1))):
            cells = sample.site.place.elsewhere[side] or sample.site.place.host
            cells = cells[sample.batch.items[own]]
            hats = (sample.batch.points[own] - cells.origin[:, None]) @ cells.inverse.swapaxes(1, 2)
            slopes = bare[own, 1:].astype(float) - bare[own, :1]
            result[own] = bare[own, :1] + (hats @ slopes.reshape(-1, d, 1))[..., 0] > REACH
        return result
