"""Products with a matrix in slices, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sparse

from netpivot.engine.core import slices
from netpivot.engine.core.matrix import from_lengths
from netpivot.kernels.indexed import vector_zeros, whole_vectors


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (3, 8), (0, 5), (5, 0), (2, 41), (60, 203)])
def test_the_products_are_those_of_the_matrix(rows, columns):
    """With few rows, the lanes of a slice add to the same one."""
    rng, padded = np.random.default_rng(0), whole_vectors(columns)
    dense = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < rng.random(columns))
    own, dense = sparse.csc_array(dense), np.pad(dense, ((0, 0), (0, padded - columns)))
    matrix = slices.sliced(from_lengths(np.diff(own.indptr), own.indices, own.data, rows))
    x, y = rng.normal(size=padded), rng.normal(size=rows)
    slices.add_product(matrix, x, -2.0, product := y.copy())
    slices.transposed_product(matrix, y, transposed := np.full(padded, np.nan))
    slices.add_normal_product(matrix, x, y, normal := np.zeros(rows))
    assert product == pytest.approx(y - 2 * dense @ x) and transposed == pytest.approx(y @ dense)
    assert normal == pytest.approx(dense @ (x * (y @ dense)))


def test_vectors_of_zeros_begin_a_cache_line():
    for count in range(1, 40):
        assert (own := vector_zeros(count)).tolist() == [0] * count and own.ctypes.data % 64 == 0
