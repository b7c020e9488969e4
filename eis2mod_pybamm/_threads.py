"""Keeping BLAS to one thread around work on small matrices."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, so that the controller finds it
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """NumPy's and SciPy's pools otherwise wait on each other, which slows a DRT tenfold."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
