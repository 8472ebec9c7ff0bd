"""Which quadrature points speak for the solution, and which only for a sliver.

Where surfaces meet or nearly coincide, cutting leaves patches of no area, whose normals mean
nothing, and films of no thickness, whose stress nothing determines. They carry no weight in any
integral, and so must carry none in a maximum. The test is relative to the cell, so what it leaves
out vanishes with the mesh size, and it does not depend on the partition.
"""

from __future__ import annotations

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.fem.spaces import Space
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.results.samples import PointSample

# A point counts if it stands for this share of a cell, or of a face. Gauss points of real patches
# have ten to a thousand times as much; single precision leaves slivers of a thousandth of it.
LEAST_SHARE = 1e-4
# The same in a phase that is smaller than any cell: below this, surfaces only touch.
TOUCHING = 1e-9


@dataclass(frozen=True)
class Slivers:
    """The bounds below which a point does not count."""

    least: np.ndarray  # by phase: LEAST_SHARE, or less if even its largest piece is small
    is_film: np.ndarray  # by piece: whether its body has next to no volume around it
    phase: np.ndarray  # by piece

    @classmethod
    def of(cls, vertices: Space, phases: int) -> Slivers:
        """`vertices` is the P1 space of the solids. Collective."""
        mesh, pieces = vertices.mesh, vertices.pieces
        cell, largest = mesh.cells.volume, np.zeros(phases)
        np.maximum.at(largest, mesh.phase[: mesh.owned], mesh.volume / cell[: mesh.owned])
        least = np.maximum(LEAST_SHARE * reduced(mesh.comm, largest, MPI.MAX), TOUCHING)
        volumes = np.repeat(mesh.volume[pieces], mesh.dimension + 1)
        around = np.bincount(vertices.nodes[pieces].ravel(), volumes, vertices.local).astype(float)
        around = np.append(vertices.scatter(vertices.gather(around, 1), 1), 0.0)
        is_film = around[vertices.nodes].max(axis=1) < least[mesh.phase] * cell
        return cls(least, is_film, mesh.phase)

    def counts(self, sample: PointSample, side: int) -> np.ndarray:
        """Whether each point (n, q) shows the stress of that side."""
        site, items = sample.site, sample.batch.items
        place, phases = site.place, [sample.phase]
        if site.patches is not None and place.items is not None:  # a hole's size counts too
            phases = self.phase[site.patches.pieces[place.items[0]]].tolist()
        whole = place.host[items].volume / (1.0 if site.kind == "bulk" else place.size[items])
        is_large = sample.batch.weights >= self.least[phases].min() * whole[:, None]
        return is_large & ~self.is_film[sample.pieces(side), None]
