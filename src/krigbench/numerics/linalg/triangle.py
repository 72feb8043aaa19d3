"""The lower triangle of a sparse matrix, which is all that a Cholesky factorisation reads."""

from typing import Any

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints


def lower_entries(matrix: Any) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and values, column by column. Stored zeros stay. `sparse.tril` is far slower."""
    stored = sparse.csc_array(matrix)
    stored.sum_duplicates()
    columns = np.repeat(np.arange(stored.shape[1]), np.diff(stored.indptr))
    kept = stored.indices >= columns
    return stored.indices[kept].astype(np.intp, copy=False), columns[kept], stored.data[kept]
