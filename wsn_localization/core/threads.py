"""One BLAS thread for the package's own processes. A program that imports it keeps its own."""

import os

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def limit_blas_threads() -> None:
    """Call it before numpy loads. A user who has set any of the variables keeps that choice.

    The matrices here are small, so more threads only spin. They would also change the order of
    sums, and with it a seeded run's figures.
    """
    chosen = next((os.environ[name] for name in _VARIABLES if os.environ.get(name)), "1")
    for name in _VARIABLES:
        os.environ.setdefault(name, chosen)
