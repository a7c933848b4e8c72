"""Reading matrices and least-squares problems from files."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from . import choose
from .contents import Array, Contents, ReadWarning, finish
from .formats import open_contents
from .table import TextOptions

__all__ = ["ReadWarning", "read_matrix", "read_problem"]

PathLike = str | os.PathLike[str]
Columns = str | int | Iterable[str | int]


@dataclass(frozen=True)
class FileProblem:
    """A problem as read: A, b if there is one, the names of A's columns if any, and words on each origin."""

    A: Array
    b: np.ndarray | None
    columns: tuple[str, ...] | None
    A_source: str
    b_source: str | None


def read_matrix(
    path: PathLike,
    name: str | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    ignore: Columns = (),
    mmap: bool = False,
) -> Array:
    """Read a real matrix from a Matrix Market, MATLAB, NumPy or text file, compressed or not.

    Parameters
    ----------
    path : str or path
        The file. Its content, not its extension, tells the format.
    name : str, optional
        The variable to read from a .mat or .npz file, or the field from an archive of the SuiteSparse
        collection, such as "b". The default is A, or else the file's only matrix.
    delimiter, decimal : str, optional
        A table's separator (" " for any blanks) and decimal mark. Both are detected by default.
    header : bool, optional
        Whether a table's first full line names the columns. Needed only if some names are numbers.
    encoding : str, optional
        The code page of a text that is neither Unicode nor Windows-1252. It matters only for names.
    ignore : str, int, or several
        Columns of a table to leave out, such as dates or notes, by name or by number counted from 1.
    mmap : bool
        Return a large .npy file as a read-only `numpy.memmap` of its own type, unread and unchecked.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        Finite float64 values in two dimensions, sparse if the file is. A vector is a column.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or past a limit. The message names the file, line and cause.
    MemoryError
        If the matrix cannot fit in memory.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "A.csv")
    ...     _ = path.write_text("height;weight\\n1,5;2\\n3;4,25\\n")
    ...     read_matrix(path).tolist()
    [[1.5, 2.0], [3.0, 4.25]]
    """
    options = TextOptions(delimiter, decimal, header, encoding, _as_columns(ignore))
    with open_contents(_as_path(path), options, mmap) as contents:
        return finish(contents.variables[choose.choose_matrix(contents, name)].load())


def read_problem(
    A_path: PathLike,
    b_path: PathLike | None = None,
    *,
    target: str | int | None = None,
    transpose: bool = False,
    name: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    ignore: Columns = (),
    mmap: bool = False,
) -> FileProblem:
    """Read A and b from one file or two.

    Parameters
    ----------
    A_path, b_path : str or path
        The files. Without `b_path`, b is the `target`, or else the variable b, y or rhs beside A.
    target : str or int, optional
        Which variable or column is b: a name, or a number counted from 1. It refers to b's file if one is
        given, else to the b stored with A if there is one, else to A's own columns.
    transpose : bool
        Take the transpose of the stored matrix, and disregard a b that is stored with it.
    name, delimiter, decimal, header, encoding, ignore, mmap
        As for `read_matrix`. `name` and `ignore` concern only A's file.

    Returns
    -------
    FileProblem
        With `A`, the vector `b` (None if there is none), and `columns`, the names of A's columns or None.
    """
    options, path = TextOptions(delimiter, decimal, header, encoding, _as_columns(ignore)), _as_path(A_path)
    b = b_source = None
    with open_contents(path, options, mmap) as contents:
        variable = choose.choose_matrix(contents, name)
        A, columns = finish(contents.variables[variable].load()), contents.columns
        source = _describe(path, contents, variable)
        if transpose:
            A, columns, source = (
                A.T if isinstance(A, np.ndarray) else A.T.tocsr(),
                None,
                f"{source}, transposed",
            )
        if b_path is None:
            own = None if transpose else choose.own_b(contents, variable)
            if stored := _named_target(contents, target, variable) or own:
                b, b_source = _vector(path, contents, stored, target, variable)
            elif target is not None:
                k = choose.column_index(
                    target, columns, A.shape[1], frozenset() if transpose else contents.ignored
                )
                b, b_source = choose.column(A, k), f"{path} (column {columns[k] if columns else target})"
                A, columns = choose.without_column(A, k), columns and columns[:k] + columns[k + 1 :]
    if b_path is not None:
        options = replace(options, ignore=())
        with open_contents(_as_path(b_path), options, mmap=False, one_column=target is None) as contents:
            stored = _named_target(contents, target) or choose.choose_vector(contents)
            b, b_source = _vector(_as_path(b_path), contents, stored, target)
    if b is not None and len(b) != A.shape[0]:
        raise ValueError(f"A in {source} has {A.shape[0]} rows, but b in {b_source} has {len(b)} entries")
    return FileProblem(A, b, columns, source, b_source)


def _as_path(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a path, not {type(path).__name__}")
    return os.path.expanduser(path)


def _as_columns(columns: Columns) -> tuple[str | int, ...]:
    return tuple(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else (columns,)


def _describe(path: str, contents: Contents, variable: str, column: str = "") -> str:
    details = [variable if len(contents.variables) > 1 else "", contents.remark, column]
    return f"{path} ({'; '.join(filter(None, details))})" if any(details) else path


def _named_target(contents: Contents, target: str | int | None, matrix: str | None = None) -> str | None:
    """Return the variable that `target` names, if it names one and not a table's column."""
    found = choose.named(contents, target) if isinstance(target, str) and not contents.columns else []
    return found[0] if len(found) == 1 and found[0] != matrix else None


def _vector(
    path: str, contents: Contents, variable: str, target: str | int | None, matrix: str | None = None
) -> tuple[np.ndarray, str]:
    """Return b from `variable`, and words on where it came from."""
    B = finish(contents.variables[variable].load())
    if target is not None and not _named_target(contents, target, matrix):
        k = choose.column_index(target, contents.columns, B.shape[1])
        return choose.column(B, k), _describe(path, contents, variable, f"column {k + 1}")
    if min(B.shape) > 1:
        hint = ", or give the decimal option if its commas are decimal marks" if B.shape[1] == 2 else ""
        raise ValueError(f"b has {B.shape[1]} columns; choose one with the target option{hint}")
    return choose.column(B.T if B.shape[0] == 1 else B, 0), _describe(path, contents, variable)
