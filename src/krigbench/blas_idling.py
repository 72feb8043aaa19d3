"""Lets idle BLAS threads sleep sooner. It acts on the copies of OpenBLAS that are loaded after it.

NumPy and SciPy each bring one, whose threads spin for 2^28 cycles after a call. In a method that uses both,
those of one take the cores from those of the other, and two threads are then slower than one.
"""

import os

os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
