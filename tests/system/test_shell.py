"""The MatShell against a dense A_local + CᵀB⁻¹C."""

import numpy as np
import pytest

from benchmarks.dense import dense
from lsfem_dolfinx.fem.assembly import assemble, diagonal
from lsfem_dolfinx.fem.operators import operator
from lsfem_dolfinx.solvers.matrices import action
from lsfem_dolfinx.system.diagonal_blocks import Blocks
from lsfem_dolfinx.system.equations import System


def inclusion(d, functional, spring=None):
    ball = {"center": [0.9, 0.47, 0.52][:d], "radius": 0.8}
    return {
        "domain": {"box": [[0] * d, [1] * d], "cells": 3 if d == 2 else 1},
        "phases": {
            "matrix": {"material": {"E": 1, "nu": 0.3}},
            "body": {
                "material": {"E": 9, "nu": 0.2},
                "region": {"circle" if d == 2 else "sphere": ball},
            },
        },
        "interfaces": [{"between": ["body", "matrix"], "stiffness": spring}] if spring else [],
        "boundary": {"xmin": {"displacement": [0] * d}, "ymin": {"normal_displacement": 0}},
        "method": {"functional": functional, "degree": 4 - d},
        "solver": {"rtol": 1e-12},
    }


@pytest.mark.parametrize(
    "case",
    [
        inclusion(2, "minus_norm"),
        inclusion(2, "virtual_work"),
        inclusion(2, "virtual_work", {"normal": 4, "tangential": 0.3}),
        inclusion(3, "minus_norm"),
        inclusion(3, "virtual_work"),
    ],
)
def test_the_shell_is_the_dense_operator_and_is_symmetric(discrete, case):
    system = System(discrete(case), direct=True)
    assert system.matrix.getType() == "python"
    free, gram = ~system.problem.fixed, system.norm.gram
    b = dense(gram.product)[np.ix_(gram.free, gram.free)]
    c = dense(system.norm.c)[np.ix_(gram.free, free)]
    local = dense(operator(system.problem.integrals, "local", system.problem.spaces))
    expected = local[np.ix_(free, free)] + c.T @ np.linalg.solve(b, c)

    vectors = np.random.default_rng(0).normal(size=(6, len(free))) * free
    products = np.array([action(system.matrix)(x) for x in vectors])
    size = np.abs(products).max()
    np.testing.assert_allclose(products[:, free], vectors[:, free] @ expected, atol=1e-10 * size)
    pairs = vectors @ products.T
    np.testing.assert_allclose(pairs, pairs.T, atol=1e-10 * np.abs(pairs).max())


@pytest.mark.parametrize("d", [2, 3])
def test_assembled_matrices_act_as_their_operators(discrete, d):
    problem = discrete(inclusion(d, "virtual_work", {"normal": 4, "tangential": 0.3}))
    for name, role in (("stress", "stress_norm"), ("displacement", "energy")):
        spaces = {name: problem.spaces[name]}
        product = operator(problem.integrals, role, spaces)
        matrix = assemble(product)
        x = np.random.default_rng(0).normal(size=matrix.shape[0])
        np.testing.assert_allclose(matrix @ x, product(x), atol=1e-11 * np.abs(product(x)).max())
        np.testing.assert_allclose(diagonal(product), matrix.diagonal(), rtol=1e-10)
        shared = assemble(operator(problem.integrals, role, spaces, one_row=True))
        mean = sum(matrix[i::d, i::d] for i in range(d)) / d
        assert abs(shared - mean).max() < 1e-11 * abs(mean).max()


@pytest.mark.parametrize("spring", [None, {"normal": 4, "tangential": 0.3}])
@pytest.mark.parametrize(("d", "functional"), [(2, "minus_norm"), (3, "virtual_work")])
def test_a_block_with_stored_terms_is_the_sum_of_its_elements(discrete, d, functional, spring):
    problem = discrete(inclusion(d, functional, spring))
    for name, role in (("stress", "stress_norm"), ("displacement", "energy")):
        matrix = dense(operator(problem.integrals, role, {name: problem.spaces[name]}))
        x = np.random.default_rng(0).normal(size=len(matrix))
        block = Blocks(problem).block(name)
        np.testing.assert_allclose(block(x), matrix @ x, atol=1e-11 * np.abs(matrix @ x).max())
        whole = Blocks(problem).all_rows(name).toarray()
        np.testing.assert_allclose(whole, matrix, atol=1e-11 * np.abs(matrix).max())
