"""Compiled loops. They know only float64 arrays, check nothing, and release the interpreter lock.

Each module is imported on first use, as `kernels.sweeps`, since loading Numba takes longer than a small solve.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return import_module(f".{name}", __name__)
