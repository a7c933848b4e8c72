"""Tables of text: CSV, TSV and columns set apart by blanks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from .._memory import require_memory
from .choose import column_index
from .contents import Contents, Variable, warn
from .layout import Layout, Line, find_delimiter, find_layout, is_comment, split
from .lines import Block
from .spelling import Spelling, is_number, parse_clean, quoted

_SAMPLE = 200  # The layout is judged from so many lines that are not blank or comments.


@dataclass(frozen=True)
class TextOptions:
    """What a user may say about a table where it cannot be detected. See `read_matrix`."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    ignore: tuple[str | int, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and not re.fullmatch(r'[^\w.+\-"\n\r]', self.delimiter):
            raise ValueError(f"delimiter must be one character that no number has, not {self.delimiter!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is unknown") from None


def read_table(text: Iterator[Block], options: TextOptions, label: str, one_column: bool) -> Contents:
    """Read the table `label`. `one_column` says that a vector is expected."""
    head, lines = _read_head(text)
    delimiter = options.delimiter or find_delimiter(lines, options.decimal)
    if (
        one_column
        and not options.delimiter
        and not options.decimal
        and delimiter == ","
        and _has_decimal_commas(lines)
    ):
        delimiter = " "
    sure = bool(options.delimiter or options.decimal)
    layout = find_layout(_join_wrapped_names(lines, delimiter), delimiter, options.header, sure, label)
    layout = _ignoring(layout, options.ignore)
    spelling = Spelling(options.decimal, grouped=True) if options.decimal else None
    parts, count = [], 0
    for block in chain(head, text):
        block = block.after(layout.start - 1)
        spelling = spelling or _find_spelling(block, layout, label)
        rows = _parse_quickly(block.text, layout, spelling or Spelling())
        parts.append(_parse_with_care(block, layout, spelling or Spelling(), label) if rows is None else rows)
        require_memory(16 * (count := count + parts[-1].size), "the table")
    ignored = frozenset(k - layout.margin for k in layout.ignored)
    return Contents({"A": Variable.of(np.concatenate(parts))}, layout.columns, layout.remark, ignored)


def _read_head(text: Iterator[Block]) -> tuple[list[Block], list[Line]]:
    """Return the first blocks, and the lines in them from which to judge the layout."""
    head: list[Block] = []
    lines: list[Line] = []
    rows = 0
    for block in text:
        head.append(block)
        for number, line in block.lines():
            if line.startswith("# Created by Octave"):
                raise ValueError("Octave's own text format is not supported; save the file with -v7")
            lines.append((number, line))
            rows += not is_comment(line) and bool(line.strip(',;\t" '))
            if rows == _SAMPLE:
                return head, lines
    return head, lines


def _ignoring(layout: Layout, ignore: tuple[str | int, ...]) -> Layout:
    """Return `layout` without the columns that `ignore` gives by name or number."""
    width = layout.width - layout.margin
    dropped = {column_index(column, layout.columns, width, role="a column to ignore") for column in ignore}
    if len(dropped) == width:
        raise ValueError("every column is ignored")
    columns = layout.columns and tuple(name for k, name in enumerate(layout.columns) if k not in dropped)
    return replace(layout, columns=columns, ignored=frozenset(k + layout.margin for k in dropped))


def _has_decimal_commas(lines: list[Line]) -> bool:
    """Say whether the lines make sense as one column, like 150 and 1,5, and not as two."""
    rows = [line.strip() for _, line in lines if re.match(r"\s*[-+]?\d", line)]
    return all(map(is_number, rows)) and not all("," in row for row in rows)


def _join_wrapped_names(lines: list[Line], delimiter: str) -> list[Line]:
    """Rejoin a header in which a quoted name has a line break."""
    joined: list[Line] = []
    for k, (number, line) in enumerate(lines):
        if not is_comment(line) and any(map(is_number, split(line, delimiter))):
            return joined + lines[k:]
        if joined and joined[-1][1].count('"') % 2 and '"' in line and not is_comment(joined[-1][1]):
            line = f"{joined.pop()[1]} {line}"
        joined.append((number, line))
    return joined


def _find_spelling(block: Block, layout: Layout, label: str) -> Spelling | None:
    """Return the spelling of the numbers in `block`, or None if they have no decimal mark to tell it by."""
    commas = "," in block.text and (layout.delimiter != "," or '"' in block.text)
    if not commas and "." not in block.text:
        return None
    rows = (split(line, layout.delimiter) for _, line in block.lines() if not is_comment(line))
    unread = layout.unread
    read = (cell for row in rows for k, cell in enumerate(row) if k not in unread)
    marked = (cell for cell in read if ("." in cell or "," in cell) and is_number(cell))
    cells = list(islice(marked, 1000))
    spelling = Spelling.detect(cells)
    if spelling is None and cells and layout.delimiter == ";":  # All are like 1,234 or 1.234.
        if any("," in cell for cell in cells):
            return Spelling(",")
        doubt = f"the point in {quoted(cells[0])} was read as a decimal mark"
        warn(f"{label}: {doubt}; if it marks thousands, give the decimal option")
    return spelling or (Spelling() if cells else None)


def _parse_quickly(text: str, layout: Layout, spelling: Spelling) -> np.ndarray | None:
    """Read a block in which every row is plain, or return None."""
    delimiter = layout.delimiter
    if layout.margin > layout.labelled or (0 in layout.unread and re.search(r"^[^\S\n]*[#%/!]", text, re.M)):
        return None
    if '"' in text:  # Drop the quotes only if each pair encloses one whole cell.
        edge = re.escape(delimiter) + r"\n"
        cell = re.compile(rf'"(?<![^{edge}]")[^"{edge}]+"(?=[{edge}])')
        if 2 * len(cell.findall(text)) != text.count('"'):
            return None
        text = text.replace('"', "")
    if spelling.decimal == ",":
        if "." in text:
            return None
        text = text if delimiter == "," else text.replace(",", ".")
    text = text.replace(delimiter + "\n", "\n")
    rows = parse_clean(text, layout.width, None if delimiter == " " else delimiter, layout.unread)
    return rows[:, layout.kept] if rows is not None and layout.unread else rows


def _parse_with_care(block: Block, layout: Layout, spelling: Spelling, label: str) -> np.ndarray:
    values, unread = [], layout.unread
    for number, line in block.lines():
        cells = split(line, layout.delimiter)
        if is_comment(line):
            if 0 in unread and len(cells) == layout.width and all(is_number(cells[k]) for k in layout.kept):
                warn(f"{label}: line {number}: {quoted(line)} was skipped as a comment")
            continue
        if not cells and not (layout.width == 1 and line == '""'):  # So pandas writes a gap in one column.
            continue
        for k, cell in enumerate(_full_row(cells, number, line, layout)):
            try:
                if k in unread:
                    continue
                if k >= layout.margin:
                    values.append(spelling.parse(cell))
                elif cell:
                    raise ValueError(f"{quoted(cell)} is in a column that is empty above")
            except ValueError as error:
                hint = _hint(cell, layout) if number == layout.start else ""
                raise ValueError(f"line {number}, column {k + 1}: {error}{hint}") from None
    return np.reshape(values, (-1, len(layout.kept)))


def _full_row(cells: list[str], number: int, line: str, layout: Layout) -> list[str]:
    """Return `cells` with any empty ones that the line ends in, or refuse a row of another length."""
    if len(cells) < layout.width <= line.count(layout.delimiter.strip(" ") or "\n") + 1:
        return cells + [""] * (layout.width - len(cells))
    if len(cells) != layout.width:
        hint = ""
        if layout.delimiter == "," and {len(cells), layout.width} == {1, 2} and is_number(line):
            hint = "; if the commas are decimal marks, give the decimal option"
        raise ValueError(
            f"line {number}: {quoted(line)} has {len(cells)} cell{'s' * (len(cells) > 1)}, "
            f"and the table has {layout.width}{hint}"
        )
    return cells


def _hint(cell: str, layout: Layout) -> str:
    """Suggest a cure for text in the first row."""
    if not cell or is_number(cell):
        return ""
    header = "" if layout.columns else ", and the header option takes this line for names"
    return f"; the ignore option leaves a column out{header}"
