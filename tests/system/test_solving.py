"""The iterative solver gives the direct one's answer, in few steps, or says why not."""

import re

import numpy as np
import pytest

from benchmarks.performance.runs import configured, inclusions
from lsfem_dolfinx import InputError, SolveError, load_case, solve
from lsfem_dolfinx.elasticity import minus_norm
from lsfem_dolfinx.elasticity.loading import Loading
from lsfem_dolfinx.solvers import schwarz
from lsfem_dolfinx.solvers.matrices import PETSc
from lsfem_dolfinx.system import cost, smoothers
from lsfem_dolfinx.system.equations import System


def stresses_by_phase(solution):
    points = np.random.default_rng(0).uniform(size=(300, solution.case.dimension))
    values = solution.evaluate(points)
    return [values.stress[np.array(values.phase) == name] for name in ("matrix", "balls")]


@pytest.mark.parametrize("contrast", [1e-6, 1e6])
@pytest.mark.parametrize(("d", "cells", "degree"), [(2, 12, 2), (3, 4, 1)])
def test_each_phase_agrees_with_the_direct_solve(monkeypatch, d, cells, degree, contrast):
    monkeypatch.setattr(schwarz, "PART", 500 * d**2 // 2)  # so that there are several parts
    case = inclusions(d, contrast=contrast)
    direct = solve(configured(case, cells, degree, type="direct", rtol=1e-12))
    iterative = solve(configured(case, cells, degree, type="iterative"))
    assert iterative.summary["solver"]["type"] == "iterative"
    assert iterative.summary["solver"]["iterations"] <= 45
    for ours, exact in zip(stresses_by_phase(iterative), stresses_by_phase(direct), strict=True):
        assert np.linalg.norm(ours - exact) < 1e-5 * np.linalg.norm(exact)


@pytest.mark.parametrize("functional", ["l2", "minus_norm"])
@pytest.mark.parametrize(("name", "cells"), [("circle", 10), ("sphere", 3)])
def test_the_papers_functionals_agree_too(name, cells, functional):
    settings = [f"domain.cells={cells}", f"method.functional={functional}", "parameters.mu0=2"]
    if name == "sphere":  # gently curved, which keeps the cut rule small
        settings.append("phases.inside.region={sphere: {center: [-1, -1, -1], radius: 2.6}}")
    direct, iterative = (
        solve(load_case(f"cases/{name}.yaml", [*settings, f"solver.type={kind}"])).summary
        for kind in ("direct", "iterative")
    )
    assert iterative["errors"] == pytest.approx(direct["errors"], rel=1e-5)


def test_the_count_does_not_grow_with_the_mesh():
    coarse, fine = (
        solve(configured(inclusions(2), cells, 1, type="iterative")).summary["solver"]["iterations"]
        for cells in (8, 64)
    )
    assert fine <= 1.25 * coarse


@pytest.mark.parametrize(
    ("material", "most"),
    [({"contrast": 1e6}, 45), ({"contrast": 1e-6}, 45), ({"nu": 0.4999, "enclosed": True}, 80)],
)
def test_the_count_is_bounded_in_3d_at_degree_two(material, most):
    case = configured(inclusions(3, **material), 4, 2, type="iterative")
    assert solve(case).summary["solver"]["iterations"] <= most


def test_the_count_does_not_grow_with_the_number_of_parts(monkeypatch):
    case = configured(inclusions(3), 5, 1, type="iterative")
    whole = solve(case).summary["solver"]["iterations"]
    monkeypatch.setattr(schwarz, "PART", 500)
    assert solve(case).summary["solver"]["iterations"] <= 1.25 * whole


def test_factors_that_drop_too_much_are_made_again(monkeypatch):
    monkeypatch.setattr(smoothers, "BAND", (0.1, 0.1, 0.1))
    case = configured(inclusions(2), 16, 3, type="iterative")
    assert solve(case).summary["solver"]["iterations"] <= 45


def test_a_smoother_that_is_rejected_is_made_again_on_several_ranks(mpirun):
    script = """
from benchmarks.performance.runs import configured, inclusions
from lsfem_dolfinx import solve
from lsfem_dolfinx.elasticity import minus_norm
from lsfem_dolfinx.system import preconditioners

preconditioners.SOUND = 0.0
minus_norm.SMALL = {2: 0}  # so that multigrid has levels on both ranks
summary = solve(configured(inclusions(2), 26, 2, type="iterative")).summary
assert summary["solver"]["iterations"] <= 45
# The mean stress balances the unit pull on xmax.
phases = summary["phases"].values()
assert abs(sum(p["volume"] * p["mean_stress"][0][0] for p in phases) - 1) < 1e-4
print("solved")
"""
    assert mpirun(2, "-c", script, timeout=300).stdout.count("solved") == 2


@pytest.mark.parametrize("options", [{}, {"lsfem_inner_pc_type": "gamg"}])
def test_many_stiff_particles_do_not_slow_the_inner_solve(monkeypatch, options):
    monkeypatch.setattr(minus_norm, "SMALL", {2: 2000})  # so that there are levels to cycle on
    case = configured(inclusions(2, 100, contrast=1e3), 64, 1, rtol=1e-4, petsc=options)
    assert solve(case).summary["solver"]["inner_iterations"] < 20


@pytest.mark.parametrize("d", [2, 3])
def test_a_displacement_that_is_all_prescribed_leaves_the_stress_to_solve(d):
    case = configured(inclusions(d, enclosed=True), 1, 1, type="iterative")
    del case["phases"]["balls"]
    case["method"]["functional"] = "l2"
    stress = solve(case).summary["phases"]["matrix"]["mean_stress"]
    assert stress[0][1] == pytest.approx(1 / (2 * 1.3), rel=1e-6)


def test_a_factor_that_fails_on_one_rank_stops_all(mpirun):
    script = """
from mpi4py import MPI
import numpy as np
from scipy import sparse
from lsfem_dolfinx import SolveError
from lsfem_dolfinx.solvers.schwarz import Dropping, Schwarz

comm, rows = MPI.COMM_WORLD, np.zeros((2, 4))
rows[:, 2 * comm.rank :][:, :2] = [[1, 2 * comm.rank], [2 * comm.rank, 1]]
dropping = Dropping(np.zeros(2), np.zeros(2), False)
try:
    Schwarz(comm, sparse.csr_array(rows), np.arange(2), np.eye(2), dropping, 1)
except SolveError:
    print("stopped")
"""
    assert mpirun(2, "-c", script, timeout=120).stdout.count("stopped") == 2


def test_a_solve_that_is_cut_short_says_why():
    with pytest.raises(SolveError, match=r"max_iterations was reached after 3 .* not 1e-08"):
        solve(configured(inclusions(2), 6, 1, max_iterations=3))


def test_petsc_options_reach_their_solver_and_do_not_outlive_it():
    case = configured(inclusions(2), 6, 1, petsc={"lsfem_inner_pc_type": "jacobi"})
    assert solve(case).summary["solver"]["inner_preconditioner"] == "jacobi"
    usual = "hypre" if PETSc.Sys.hasExternalPackage("hypre") else "gamg"
    assert solve(configured(inclusions(2), 6, 1)).summary["solver"]["inner_preconditioner"] == usual


def test_a_case_beyond_the_memory_is_refused_with_a_mesh_that_fits(monkeypatch):
    monkeypatch.setattr(cost, "available_memory", lambda _: 0.5e9)
    with pytest.raises(SolveError, match=r"needs about [\d,.]+ GB .* 0.5 GB") as refusal:
        solve(configured(inclusions(2), 20_000, 1))
    cells = int(re.search(r"domain.cells=(\d+) would fit", str(refusal.value))[1])
    assert solve(configured(inclusions(2), cells, 1)).summary["solver"]["converged"]


def test_a_soft_coating_far_thinner_than_a_cell_does_not_slow_the_solve():
    case = inclusions(2)
    matrix, balls = case["phases"].values()
    circle = balls["region"]["union"][0]["circle"]
    shell = {"circle": circle | {"radius": circle["radius"] + 1e-4}}
    coating = {"material": {"E": 0.01, "nu": 0.3}, "region": shell}
    case["phases"] = {"matrix": matrix, "coating": coating, "balls": balls}
    assert solve(configured(case, 12, 2, type="iterative")).summary["solver"]["iterations"] <= 45


@pytest.mark.parametrize(("d", "cells"), [(2, 12), (3, 4)])
def test_symmetry_planes_through_an_inclusion_do_not_slow_the_solve(d, cells):
    case = configured(inclusions(d), cells, 4 - d, type="iterative")
    (ball,) = case["phases"]["balls"]["region"]["union"][0].values()
    ball |= {"center": [0] * d, "radius": 0.77}
    case["boundary"] = {"xmax": case["boundary"]["xmax"]} | {
        f"{axis}min": {"displacement": [0 if other == axis else None for other in "xyz"[:d]]}
        for axis in "xyz"[:d]
    }
    assert solve(case).summary["solver"]["iterations"] <= 45


@pytest.mark.parametrize(
    "options",
    [
        {"lsfem_ksp_type": "gmres"},
        {"lsfem_inner_pc_type": "gamg", "lsfem_inner_ksp_type": "gmres"},
        {"lsfem_inner_ksp_type": "preonly", "lsfem_inner_pc_type": "cholesky"},
    ],
)
def test_other_krylov_methods_give_the_same_answer(options):
    usual, other = (solve(configured(inclusions(2), 6, 1, petsc=o)).summary for o in ({}, options))
    assert other["estimate"] == pytest.approx(usual["estimate"], rel=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"lsfem_pc_type": "lu"},
        {"lsfem_ksp_type": "preonly"},
        {"lsfem_ksp_norm_type": "none"},
        {"lsfem_inner_pc_type": "lu", "lsfem_inner_pc_factor_mat_solver_type": "mkl_pardiso"},
    ],
)
def test_options_that_cannot_work_are_bad_input(options):
    with pytest.raises(InputError, match=r"solver\.petsc: .+"):
        solve(configured(inclusions(2), 6, 1, petsc=options))


def test_an_inner_solve_that_fails_within_the_shell_says_so(discrete):
    system = System(discrete(configured(inclusions(2), 6, 1)), direct=True)
    loads = system.loads([Loading(system.problem.case)])
    system.norm.gram.multigrid.ksp.setTolerances(max_it=1)
    with pytest.raises(SolveError, match="inner solve with B"):
        system.solve(loads)


def test_a_layer_a_hundred_thousand_times_thinner_than_the_box_is_solved():
    layer = {"material": {"E": 50, "nu": 0}, "region": {"box": [[-1, 0.3], [2, 0.30001]]}}
    case = {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 4},
        "phases": {"base": {"material": {"E": 1, "nu": 0}}, "layer": layer},
        "macro": {"strain": {"xx": 1}},
    }
    assert solve(case).summary["macro"]["stress"][0][0] == pytest.approx(1 + 49e-5, rel=1e-7)
