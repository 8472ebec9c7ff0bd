"""The area of each named boundary, and the resultant on it.

∫σn alone misses the loads by the residual of equilibrium. The correction B⁻¹r carries that
residual to the supports, and with its forces added the resultants balance the loads exactly.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lsfem_dolfinx.elasticity import MinusNorm, Problem, held_faces, load_vectors, rigid_motions
from lsfem_dolfinx.fem import DISPLACEMENT, operator
from lsfem_dolfinx.parallel import reduced
from lsfem_dolfinx.system import Answer


def extents(problem: Problem) -> dict[str, dict[str, Any]]:
    """The `area` and the `center` of each entry of `boundary`."""
    boundaries, result = problem.boundaries, {}
    for name in () if problem.case.homogenize else problem.case.boundary:
        label = boundaries.entries.names.index(name)
        area, center = float(boundaries.area[label]), boundaries.center[label].tolist()
        result[name] = {"area": area, "center": center if area else None}
    return result


def boundary_entries(balance: MinusNorm, answer: Answer, x: np.ndarray) -> dict[str, Any]:
    """The summary's `reactions` and `boundaries`, for the gauged unknowns x. Collective."""
    problem, space = balance.problem, balance.gram.space
    result = extents(problem)
    if not result:
        return {"reactions": {}, "boundaries": {}}
    contact = {name: np.zeros((space.local, space.rows)) for name in (None, *result)}
    for site, _, _, nodes in held_faces(space, problem.sites):
        assert site.boundary is not None
        np.add.at(contact[site.boundary.name], nodes, np.array(site.boundary.condition.held, float))
    contact = {name: space.gather(count.ravel()) for name, count in contact.items()}
    # What is left at a prescribed node is shared among the boundaries that hold it.
    left = (answer.work - balance.gram.product(answer.correction)) / np.maximum(
        sum(contact.values()), 1
    )
    for name, entry in result.items():
        own = [i for i in problem.integrals if i.site.boundary and i.site.boundary.name == name]
        (forces,) = load_vectors(own, answer.loading, [("residual", balance.virtual)])
        forces += operator(own, "residual", balance.virtual, problem.spaces)(x)
        forces -= operator(own, "energy", {DISPLACEMENT: space})(answer.correction)
        forces -= contact[name] * left
        motions = rigid_motions(space.coordinates() - (entry["center"] or 0.0), space.rows)
        total = reduced(space.comm, forces @ motions.reshape(-1, motions.shape[2])).tolist()
        entry |= {"force": total[: space.rows], "moment": total[space.rows :]}
    return {"reactions": {n: list(e["force"]) for n, e in result.items()}, "boundaries": result}
