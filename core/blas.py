"""Keeps OpenBLAS on one thread while a search runs.

It shares even tiny products between threads, which makes them up to a hundred times slower whenever the cores are busy,
as with our own two workers or in a batch run. threadpoolctl would do this too, but it calls back into Python while it
holds the loader's lock, which can deadlock with an import on another of QGIS's threads.
"""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

from numpy.linalg import _umath_linalg
from scipy.linalg import cython_blas

_lock = threading.Lock()
_searches = 0
_usual_counts: list[int] = []


@cache
def thread_controls() -> list[tuple[Any, Any]]:
    """The getter and setter of NumPy's and SciPy's OpenBLAS. There are none for another BLAS, or on Windows."""
    controls = []
    for module, prefix, suffix in itertools.product((_umath_linalg, cython_blas), ("", "scipy_"), ("", "64_")):
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL(module.__file__)  # whose dependencies are searched too
            getter, setter = (library[f"{prefix}openblas_{verb}_num_threads{suffix}"] for verb in ("get", "set"))
            controls.append((getter, setter))
    return controls


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Also a decorator. The setting is the whole process's, so the last search to end puts it back."""
    global _searches, _usual_counts
    with _lock:
        if not _searches:
            _usual_counts = [getter() for getter, _ in thread_controls()]
            for _, setter in thread_controls():
                setter(1)
        _searches += 1
    try:
        yield
    finally:
        with _lock:
            _searches -= 1
            if not _searches:
                for (_, setter), count in zip(thread_controls(), _usual_counts):
                    setter(count)
