"""The compiled products are NumPy's, whatever the shapes and strides."""

import numpy as np

from lsfem_dolfinx.small_products import product


def test_products_of_all_small_shapes_views_and_broadcasts():
    random = np.random.default_rng(0)
    leading = [((), (3,)), ((3,), (1,)), ((3, 1), (2,)), ((2, 3), (2, 3)), ((0,), ())]
    for rows, inner, columns in random.integers(1, 12, (60, 3)):
        for first, second in leading:
            a = random.normal(size=(*first, inner + 1, rows))[..., 1:, :].swapaxes(-1, -2)
            b = random.normal(size=(*second, inner, 2 * columns))
            for view in (b[..., :columns], b[..., ::2]):
                np.testing.assert_allclose(product(a, view), a @ view, atol=1e-13, strict=True)
