"""The default functional at high contrast and in bending, on coarse meshes."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem

from benchmarks.problems import cantilever, goodier
from lsfem_dolfinx import solve

# Fibre and matrix as (E, ν), and ceilings on the relative stress error against Goodier's closed
# form at m = 1, 2. The closed form is the reference. The ceilings only guard against a loss of
# accuracy: they were set at 1.5 to 1.8 times the errors of this solver in these very runs.
INCLUSIONS = {
    "10 times stiffer": ((10, 0.3), (1, 0.3), (9.0e-3, 1.4e-3)),
    "1e6 times stiffer": ((1e6, 0.3), (1, 0.3), (1.0e-2, 1.8e-3)),
    "1e6 times softer": ((1e-6, 0.3), (1, 0.3), (1.9e-2, 3.3e-3)),
    "glass in rubber": ((7e4, 0.22), (1, 0.4999), (1.8e-2, 3.3e-3)),
}


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("name", INCLUSIONS)
def test_the_stress_around_goodiers_inclusion(name, degree):
    fibre, matrix, ceilings = INCLUSIONS[name]
    summary = solve(goodier(fibre, matrix) | {"method": {"degree": degree}}).summary
    assert summary["errors"]["stress_relative"] <= ceilings[degree - 1]


@pytest.fixture(scope="module")
def fitted_tip():
    """The cantilever by plain DOLFINx: cubic elements on a mesh that follows the layers."""
    grid = mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), (1, 1)], (40, 8))
    x, y, _ = grid.geometry.x.T
    x[:] = 10 * x**3  # towards the clamp, whose corners are singular
    y[:] = np.interp(y, [0, 0.25, 0.5, 1], [-0.5, -0.25, 0.037, 0.5])
    space = fem.functionspace(grid, ("Lagrange", 3, (2,)))
    u, v, at = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(grid)
    young, nu, strain = ufl.conditional(at[1] < 0.037, 10.0, 1.0), 0.3, ufl.sym(ufl.grad(u))
    stress = young / (1 + nu) * (strain + nu / (1 - 2 * nu) * ufl.div(u) * ufl.Identity(2))
    shear = ufl.conditional(at[0] > 10 - 1e-9, -6 * (0.25 - at[1] ** 2), 0.0)
    clamped = fem.locate_dofs_geometrical(space, lambda p: p[0] < 1e-12)
    solution = LinearProblem(
        ufl.inner(stress, ufl.grad(v)) * ufl.dx,
        shear * v[1] * ufl.ds,
        bcs=[fem.dirichletbc(np.zeros(2), clamped, space)],
        petsc_options_prefix="cantilever_",
        petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
    ).solve()
    (tip,) = fem.locate_dofs_geometrical(space, lambda p: np.hypot(p[0] - 10, p[1] + 0.25) < 1e-9)
    return solution.x.array[2 * tip + 1]


@pytest.mark.parametrize("degree", [1, 2])
def test_the_tip_of_a_two_layer_cantilever(degree, fitted_tip):
    summary = solve(cantilever() | {"method": {"degree": degree}}).summary
    assert summary["probes"][0]["displacement"][1] == pytest.approx(fitted_tip, rel=2e-3)
