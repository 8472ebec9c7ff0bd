"""The resultant force on each named boundary.

∫σn alone misses the loads by the residual of equilibrium. The correction B⁻¹r carries that
residual to the supports, and with its forces added the resultants balance the loads exactly.
"""

from __future__ import annotations

import numpy as np

from lsfem_dolfinx.elasticity.load_vectors import load_vectors
from lsfem_dolfinx.elasticity.minus_norm import MinusNorm
from lsfem_dolfinx.elasticity.supports import held_faces
from lsfem_dolfinx.fem.kernels import DISPLACEMENT
from lsfem_dolfinx.fem.operators import operator
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.system.equations import Answer


def reactions(balance: MinusNorm, answer: Answer, x: np.ndarray) -> dict[str, list[float]]:
    """The summary's `reactions`, for the gauged unknowns x. Collective."""
    problem, space = balance.problem, balance.gram.space
    named = [b for b in problem.boundaries.all if b.name is not None]
    if not named or problem.case.homogenize:
        return {}
    contact = {}
    for boundary in problem.boundaries.all:
        count = np.zeros((space.local, space.rows))
        for _, _, _, nodes in held_faces(
            space, [s for s in problem.sites if s.boundary is boundary]
        ):
            np.add.at(count, nodes, np.array(boundary.condition.held, float))
        contact[boundary] = space.gather(count.ravel())
    # What is left at a prescribed node is shared among the boundaries that hold it.
    left = (answer.work - balance.gram.product(answer.correction)) / np.maximum(
        sum(contact.values()), 1
    )
    result = {}
    for boundary in named:
        own = [integral for integral in problem.integrals if integral.site.boundary is boundary]
        (forces,) = load_vectors(own, answer.loading, [("residual", balance.virtual)])
        forces += operator(own, "residual", balance.virtual, problem.spaces)(x)
        forces -= operator(own, "energy", {DISPLACEMENT: space})(answer.correction)
        forces -= contact[boundary] * left
        total = reduced(space.comm, forces.reshape(-1, space.rows).sum(axis=0))
        result[str(boundary.name)] = total.tolist()
    return {name: result[name] for name in problem.case.boundary}
