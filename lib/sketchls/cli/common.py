"""What `solve` and `audit` share: their input, their sketch, their output file and a sign of progress."""

import os
import re
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._files import atomic_path
from ..embeddings import EMBEDDINGS, Sketch, sparse_sign
from ..readers import FileProblem, read_problem


def read(options: Namespace, path: str | Path, mmap: bool = False) -> FileProblem:
    """Read the problem whose matrix is in `path`."""
    names = ("target", "ignore", "name", "transpose", "delimiter", "decimal", "header", "encoding")
    settings = {name: getattr(options, name) for name in names}
    settings["delimiter"] = "\t" if options.delimiter in (r"\t", "tab") else options.delimiter
    return read_problem(path, options.b, mmap=mmap, **settings)


def draw_sketch(options: Namespace, shape: tuple[int, ...], kind: str, rows: int) -> Sketch:
    """Return the sketch that the options ask for. `kind` and `rows` are the defaults, the latter for a tall A."""
    (m, n), kind = shape, options.sketch or kind
    if kind not in EMBEDDINGS:
        raise ValueError(f"--sketch must be one of {', '.join(EMBEDDINGS)}, not {kind!r}")
    d = min(rows, m, max(2 * n, m // 2))
    if options.rows is not None:
        if not (parts := re.fullmatch(r"(\d{1,15})|(\d{1,9}(?:\.\d*)?)n", options.rows)):
            raise ValueError(f"--rows must be a whole number, or a multiple such as 4n, not {options.rows!r}")
        d = int(parts[1]) if parts[1] else round(float(parts[2]) * n)
    if d < n:
        raise ValueError(f"the sketch has d = {d} rows, fewer than the n = {n} columns of A")
    if kind == "sparse":
        nonzeros = (1 if options.sketch else min(8, d)) if options.nonzeros is None else options.nonzeros
        return sparse_sign(d, m, nonzeros, seed(options))
    if options.nonzeros is not None:
        raise ValueError(f"--nonzeros is for the sparse sketch, not for {kind}")
    return EMBEDDINGS[kind](d, m, rng=seed(options))


def seed(options: Namespace) -> int:
    """Return the seed."""
    if (options.seed or 0) < 0:
        raise ValueError(f"--seed must not be negative, and is {options.seed}")
    return options.seed or 0


def check_output(path: str, options: Namespace) -> None:
    """Refuse, before any work is done, an output file that cannot be written or that is an input."""
    file = Path(os.path.realpath(path))
    if file.is_dir() or path.endswith(os.sep):
        raise ValueError(f"{path} is a folder; name a file to write")
    if file.is_file() and any(
        name and os.path.exists(name) and file.samefile(name) for name in (options.A, options.b)
    ):
        raise ValueError(f"{path} is an input file, and would be overwritten")
    if not _is_stream(path) and not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise ValueError(f"{path} cannot be written: its folder is missing or read-only")


@contextmanager
def output_file(path: str) -> Iterator[Path]:
    """Yield where to write `path` whole or not at all. A device or a pipe is written as it is."""
    if _is_stream(path):
        yield Path(path)
    else:
        with atomic_path(path) as draft:
            yield draft


def _is_stream(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


class Progress:
    """A line on a terminal that shows the stage, the iteration and the time, once work has taken a second."""

    def __init__(self, stage: str) -> None:
        self.stage, self.iterations = stage, 0
        self._done, self._thread = threading.Event(), threading.Thread(target=self._show, daemon=True)

    def count(self, _: object) -> None:
        """Count an iteration."""
        self.iterations += 1

    def __enter__(self) -> "Progress":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _show(self) -> None:
        start = time.monotonic()
        if not sys.stderr.isatty() or self._done.wait(1):
            return
        while True:
            step = f", iteration {self.iterations}" if self.iterations else ""
            print(
                f"\r\x1b[K{self.stage}{step}: {time.monotonic() - start:.0f} s",
                end="",
                file=sys.stderr,
                flush=True,
            )
            if self._done.wait(0.25):
                break
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
