"""Allocating large arrays: refusing those that cannot fit, and aligning those that kernels work in."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_HUGE_PAGE = 2**18  # Entries. NumPy asks Linux for such pages, but gets them only where they are aligned.


def memory_limit() -> int:
    """Return the bytes that this process can hope for: the least of the machine's, its container's and its own."""
    limits = [sys.maxsize]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # The file is missing, or says "max".
            limits.append(int(Path(file).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(nbytes: float, what: str) -> None:
    """Raise MemoryError, naming `what`, if `nbytes` cannot fit."""
    if nbytes > 2**26 and nbytes > (limit := memory_limit()):
        raise MemoryError(
            f"{what} needs {nbytes / 1e9:,.1f} GB of memory, and there are {limit / 1e9:,.1f} GB"
        )


def aligned(*shape: int, clear: bool = True) -> np.ndarray:
    """Return a float64 array that begins at a cache line, so that no vector straddles two.

    A large one fills whole huge pages: the first touch of a thousand small pages can cost as much as the work.
    """
    size = math.prod(shape)
    step = _HUGE_PAGE if size >= _HUGE_PAGE else 8
    memory = (np.zeros if clear else np.empty)(step * (math.ceil(size / step) + 1))
    return memory[-memory.ctypes.data // 8 % step :][:size].reshape(shape)
