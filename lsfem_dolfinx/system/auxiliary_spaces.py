"""The correction for the errors that a smoother of the paper's stress block leaves.

There the divergence outweighs the mass on all scales. So the errors lie in the lowest-order
Raviart–Thomas space: small divergence-free loops, smooth fields and the curls of smooth
potentials. Those are Hiptmair and Xu's auxiliary spaces.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lsfem_dolfinx.elasticity import Problem
from lsfem_dolfinx.fem import STRESS, Space, assemble, elements, interpolation, operator
from lsfem_dolfinx.solvers import Apply, auxiliary_space_correction, to_petsc


def divergence_correction(problem: Problem) -> Apply:
    """The correction, for all rows of the stress. Collective."""
    stress, vertices, d = problem.spaces[STRESS], problem.linear_space, problem.mesh.dimension
    faces = problem.numbering.space(elements.flux(d, "RT", 1, 0.0), stress.phases)
    rows = assemble(operator(problem.integrals, "stress_norm", {STRESS: faces}, one_row=True))
    matrix = to_petsc(stress.comm, rows)
    prolong = _transfer(stress, faces, elements.embedding(faces.element, stress.element)[None])

    cells = problem.mesh.cells[faces.pieces]
    units = elements.constant_dofs(faces.element, cells)
    slopes = np.concatenate([-cells.inverse.sum(axis=1, keepdims=True), cells.inverse], axis=1)

    def from_hats(curls: np.ndarray) -> Any:
        return _transfer(faces, vertices, units @ curls.transpose(0, 2, 1))

    if d == 2:
        loops = from_hats(slopes[..., ::-1] * [1, -1])
    else:
        element, curls = elements.edge_curls()
        edges = problem.numbering.space(element, stress.phases)
        loops = _transfer(faces, edges, (elements.reference_constants(faces.element) @ curls)[None])
    # The flux of a hat function times a unit vector; face f lacks vertex f.
    on_face = (1 - np.eye(d + 1)) / d
    fields = [_transfer(faces, vertices, units[:, :, [axis]] * on_face) for axis in range(d)]
    potentials = [loops] if d == 2 else [from_hats(np.cross(slopes, axis)) for axis in np.eye(3)]
    return auxiliary_space_correction(matrix, prolong, loops, [fields, potentials], stress.rows)


def _transfer(fine: Space, coarse: Space, matrices: np.ndarray) -> Any:
    return to_petsc(fine.comm, interpolation(fine, coarse, matrices), coarse.owned)
