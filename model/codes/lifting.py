"""Base matrices: -1 is a block of zeros, and s the identity shifted right by s."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ..limits import check_code_size


def lift(base: NDArray[np.integer], z: int) -> coo_array:
    """The matrix of z × z blocks. Shifts are taken modulo z."""
    block_rows, block_columns = np.nonzero(base >= 0)
    m, n = (size * z for size in base.shape)
    check_code_size(m, n, len(block_rows) * z)
    shifts = base[block_rows, block_columns].astype(np.int64)
    within = np.arange(z)
    rows = block_rows[:, None] * z + within
    columns = block_columns[:, None] * z + (within + shifts[:, None]) % z
    return coo_array((np.ones(rows.size, np.int32), (rows.ravel(), columns.ravel())), shape=(m, n))
