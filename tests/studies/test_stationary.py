"""The stationary functional's value, where it is known under all three conditions."""

import numpy as np
import pytest

from benchmarks import packings
from benchmarks.closed_forms import ball
from lsfem_dolfinx import solve

BORE, OUTER, LAMBDA, MU, SPRING = 0.2, 0.38, 5.0, 8.0, 30.0
CONDITIONS = ["periodic", "displacement", "traction"]


def neutral(d, kind, cells, degree):
    """A hollow particle on springs, which a pressure squeezes and heat swells like the matrix.

    Hashin's argument then makes the matrix's bulk modulus that of the box, whatever holds it.
    """
    own, share, hoop = LAMBDA + 2 * MU / d, (BORE / OUTER) ** d, 2 * MU * (d - 1) / d
    hollow = own * (1 - share) / (1 + share * own / hoop)
    bulk = 1 / (1 / hollow + d / (SPRING * OUTER))
    shell = {"material": {"lambda": LAMBDA, "mu": MU}, "region": ball(OUTER, [0.48] * d)}
    springs = {"normal": SPRING, "tangential": 2}
    case = {
        "domain": {"box": [[0] * d, [1] * d], "cells": cells, "resolve": False},
        "phases": {
            "matrix": {"material": {"lambda": bulk - 2 / d, "mu": 1}},
            "shell": shell,
            "bore": {"material": "void", "region": ball(BORE, [0.48] * d)},
        },
        "interfaces": [{"between": ["shell", "matrix"], "stiffness": springs}],
        "homogenize": kind,
        "method": {"degree": degree},
        "solver": {"rtol": 1e-4},
    }
    return solve(case).summary, bulk


@pytest.mark.parametrize(
    ("d", "kind", "cells", "degree", "tolerance"),
    [*((2, kind, 10, 2, 1e-4) for kind in CONDITIONS), (3, "traction", 4, 2, 2e-3)],
)
def test_a_neutral_hollow_particle_leaves_the_bulk_modulus(d, kind, cells, degree, tolerance):
    summary, bulk = neutral(d, kind, cells, degree)
    matrix = np.array(summary["effective_stiffness"])
    error = np.abs(matrix[:, :d].sum(axis=1) / d - bulk * (np.arange(len(matrix)) < d)).max()
    assert error / np.abs(matrix).max() < min(tolerance, summary["stiffness_error"])
    assert (matrix == matrix.T).all()


@pytest.mark.parametrize("kind", CONDITIONS)
def test_a_fibre_that_slides_just_enough_leaves_the_longitudinal_shear_modulus(kind):
    """With 1/μ_fibre + 1/(k r) = 1/μ_matrix, the matrix does not notice it."""
    fibre = {"material": {"lambda": 1, "mu": 5}, "region": ball(0.3, [0.45, 0.52])}
    springs = {"normal": 100, "tangential": 1 / (0.3 * 0.8)}
    case = {
        "domain": {"box": [[0, 0], [1, 1]], "cells": 5, "plane": "generalized"},
        "phases": {"matrix": {"material": {"lambda": 2, "mu": 1}}, "fibre": fibre},
        "interfaces": [{"between": ["fibre", "matrix"], "stiffness": springs}],
        "homogenize": kind,
    }
    matrix = np.array(solve(case).summary["effective_stiffness"])
    assert matrix[3:5, 3:5] == pytest.approx(np.eye(2), abs=1e-7)


@pytest.mark.parametrize(
    ("fraction", "cells", "alpha", "beta"),
    [(0.12, 5, 0.46580, 0.28995), (0.28, 6, 2.1459, 0.74379)],
)
def test_rigid_spheres_in_rubber_have_nunan_and_kellers_shear_moduli(fraction, cells, alpha, beta):
    sphere = ball((3 * fraction / (4 * np.pi)) ** (1 / 3), [0.5] * 3)
    case = {
        "domain": {"box": [[0, 0, 0], [1, 1, 1]], "cells": cells},
        "phases": {
            "rubber": {"material": {"mu": 1, "nu": 0.4999}},
            "sphere": {"material": {"mu": 1e4, "nu": 0.3}, "region": sphere},
        },
        "homogenize": "periodic",
        "method": {"degree": 2},
        "solver": {"rtol": 1e-4},
    }
    c = np.array(solve(case).summary["effective_stiffness"])
    assert (np.diag(c)[:3] - c[[0, 1, 2], [1, 2, 0]]) / 2 == pytest.approx(1 + alpha, rel=5e-3)
    assert np.diag(c)[3:] == pytest.approx(1 + beta, rel=5e-3)


@pytest.mark.parametrize("functional", ["minus_norm", "l2"])
def test_the_papers_functionals_get_the_stationary_value_too(functional):
    packing = packings.references()["2d-05"]
    case = packings.case(packing, method={"functional": functional})
    case["domain"]["cells"] = 12
    summary = solve(case).summary
    assert (
        packings.error(packing, summary["effective_stiffness"]) < summary["stiffness_error"] < 3e-3
    )


def test_the_error_covers_stiff_springs_in_a_narrow_gap():
    """Springs this stiff soften the bonded packing by less than 1e-4."""
    packing = packings.references()["2d-01"]
    springs = {"between": ["particles", "matrix"], "stiffness": {"normal": 1e7, "tangential": 1e7}}
    case = packings.case(packing, interfaces=[springs], solver={"rtol": 1e-5})
    case["domain"]["cells"] = 12
    summary = solve(case).summary
    error = packings.error(packing, summary["effective_stiffness"])
    assert error < summary["stiffness_error"] < 30 * error
