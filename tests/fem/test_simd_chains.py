"""The compiled chain of products against NumPy, at sizes that fill no tile and no lanes."""

import numpy as np
import pytest

from lsfem_dolfinx.fem.simd_chains import Program


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_is_the_product_of_its_matrices(seed):
    rng = np.random.default_rng(seed)
    items, rows = int(rng.integers(1, 30)), int(rng.integers(2, 4))
    dofs, middle, last = rng.integers(1, 12, 3).tolist()
    table, maps = rng.normal(size=(middle, dofs)), rng.normal(size=(2, items, last, middle))
    weights = rng.normal(size=(items, last if seed % 2 else 1, 1))
    sources, targets = (rng.integers(20, size=(items, n)) for n in (dofs, middle))

    program = Program(items, rows)
    first, second = (program.own(matrices) for matrices in maps)
    modes = program.multiply(program.shared(table), program.read(rows * sources))
    z = program.multiply(second, modes, program.multiply(first, modes), add=True)
    program.scale(program.own(weights), z)
    program.multiply(first.transposed, z, program.write(rows * targets))
    program.finish()

    x, y = rng.normal(size=(2, 20, rows))
    expected = y.copy()
    np.add.at(expected, targets, maps[0].mT @ (weights * (maps.sum(axis=0) @ table @ x[sources])))
    program(x.ravel(), y.ravel())
    np.testing.assert_allclose(y, expected, atol=1e-11)
