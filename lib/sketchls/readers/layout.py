"""Working out, from its first lines, how a table is laid out: delimiter, width, title and header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .contents import warn
from .spelling import close_exponents, is_number, quoted

Line = tuple[int, str]

_SHEET_ERROR = r"(?:N/A|NV\b|DIV/0!|[A-Z]+[!?])"  # After a #, this is a spreadsheet's cell and not a comment.
_COMMENT = re.compile(rf"\s*(?:#(?!{_SHEET_ERROR})|%|//|!(?= *[A-Za-z]))[#%\s]*")
_END_COMMENT = re.compile(r"(?<=[\d.\",;])\s+#\s.*")
_QUOTED_WORD = re.compile(r'(?:"[^"]*"|[^ \t])+')
# Not a number, but no name either: a missing value, or a number with a slip in it.
_SPOILT = re.compile(
    rf"[-+]?(?:nan|inf|infinity)|n/?a|null|none|true|false|#{_SHEET_ERROR}|[-?.*]+"
    r"|\W*\d[\d\W]*(?:[a-z][\d\W]*)?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """A line that is neither empty nor a comment."""

    number: int
    text: str
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Where the numbers of a table are."""

    delimiter: str  # " " stands for any run of blanks.
    width: int  # Cells in a row, counting the first `margin`.
    margin: int  # Leading cells that hold no data: empty ones, or one row label.
    labelled: bool
    start: int  # The line of the first row.
    columns: tuple[str, ...] | None
    remark: str
    ignored: frozenset[int] = frozenset()  # Cells that the user asked to leave out, counted from 0.

    @property
    def unread(self) -> frozenset[int]:
        """Return the cells of a row that may hold any text."""
        return self.ignored | {0} if self.labelled else self.ignored

    @property
    def kept(self) -> list[int]:
        """Return the cells of a row that make up the matrix."""
        return [k for k in range(self.margin, self.width) if k not in self.ignored]


def is_comment(line: str) -> bool:
    """Say whether `line` starts with #, %, // or Fortran's !."""
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of `line`, without quotes, padding, a closing comment or empty cells at the end."""
    if "#" in line:
        line = _END_COMMENT.sub("", line)
    if delimiter == " ":
        words = _QUOTED_WORD.findall(close_exponents(line))
        cells = [word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word for word in words]
    elif '"' in line:
        try:
            tight = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
            cells = next(csv.reader([tight], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:  # The stray quote stays in its cell, which is then reported.
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    if "'" in line:
        cells = [cell[1:-1] if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: list[Line], decimal: str | None) -> str:
    """Return the delimiter that cuts the lines into the most numbers, in rows of one length."""
    sample = [line[:2000] for _, line in lines if re.search(r"\d", line) and not is_comment(line)]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample]

    def score(mark: str) -> float:
        lengths: dict[int, float] = {}
        for line, bare in zip(sample, unquoted, strict=True):
            if mark == " " or mark in bare:
                cells = split(line, mark)[:20]
                lengths[len(cells)] = lengths.get(len(cells), 0) + _numeric_share(cells)
        return max(lengths.values(), default=-1)

    best = max((mark for mark in ";\t|, " if mark != decimal), key=score)  # A tie goes to the earlier mark.
    if best == " " and decimal != ",":
        single = [line for line in sample if is_number(line.strip())]
        if 2 * len(single) > len(sample) and any("," in line for line in single):
            return ","  # "1,5" above "3" may be one column, but "3" may be a row that has lost a cell.
    return best


def find_layout(lines: list[Line], delimiter: str, header: bool | None, sure: bool, label: str) -> Layout:
    """Tell the title and the header from the rows. A line that may be a damaged row is taken for a row.

    `sure` says that the user named the delimiter or the decimal mark.
    """
    rows = [Row(number, line, split(line, delimiter)) for number, line in lines if not is_comment(line)]
    rows = [row for row in rows if row.cells]
    width, margin = _extent(rows)
    first = _first_row(rows, width, header, delimiter)
    above, below = rows[:first], rows[first:]
    if not below:
        raise ValueError(f"line {above[-1].number}: the file has no rows of numbers below its header")
    top = below[0]
    names = above[-1].cells if above else [] if header is False else _commented_names(lines, top, delimiter)
    if above and delimiter != " " and width < len(names) == top.text.count(delimiter) + 1:
        width = len(names)  # The last column has a name, and its cells are empty.
    if 1 < len(names) == width - 1 and top.text.startswith('"') and top.text.count('"') == 2:
        names = ["", *names]  # R's write.table gives the row labels no heading.

    named = len(names) == width
    labelled = named and margin == 0 and not names[0]
    if labelled:
        warn(f"{label}: the first column has no name, so it was left out as row labels")
        margin = 1
    elif named:
        margin = min(margin, _indent(names))
    elif delimiter == "," and not sure and all(_may_be_halves(row.cells, len(names)) for row in below):
        raise ValueError(
            f"line {top.number}: {quoted(top.text)} is ambiguous, as it has two cells for each heading; "
            "say with the decimal option whether the decimal mark is ',' or '.'"
        )
    if header is None and not above and width > 2 and top.cells == [str(k) for k in range(width)]:
        warn(
            f"{label}: line {top.number} was read as data; if it numbers the columns, give the header option"
        )
    remark = _account_for(above, named, width, delimiter, label)
    return Layout(
        delimiter, width, margin, labelled, top.number, tuple(names[margin:]) if named else None, remark
    )


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells[:50] if cell]
    return sum(map(is_number, filled)) / max(len(filled), 1)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_SPOILT.fullmatch(cell[:100]))


def _has_number(row: Row) -> bool:
    return any(is_number(word) for cell in row.cells for word in cell.split())


def _may_be_halves(cells: list[str], count: int) -> bool:
    """Say whether `cells` may be `count` numbers, each cut at a decimal comma."""
    pairs = zip(cells[::2], cells[1::2], strict=False)
    return len(cells) == 2 * count and all(is_number(f"{a},{b}") and "." not in b for a, b in pairs)


def _indent(cells: list[str]) -> int:
    return next(k for k, cell in enumerate(cells) if cell)


def _extent(rows: list[Row]) -> tuple[int, int]:
    """Return the usual length of the rows of numbers, and how many leading cells are empty in all of them."""
    shares = [_numeric_share(row.cells) for row in rows]
    if not any(shares):
        where = (
            f"line {rows[-1].number}: {quoted(rows[-1].text)} is not a row of numbers, and " if rows else ""
        )
        raise ValueError(f"{where}the file has no rows of numbers")
    least = min(max(shares), 0.6)
    numeric = [row.cells for row, share in zip(rows, shares, strict=True) if share >= least]
    counts = Counter(map(len, numeric))
    return max(counts, key=lambda length: (counts[length], length)), min(map(_indent, numeric))


def _first_row(rows: list[Row], width: int, header: bool | None, delimiter: str) -> int:
    """Return the index of the first row of data, sound or not."""
    if header is not None:
        return next((k + 1 for k, row in enumerate(rows) if header and len(row.cells) == width), int(header))
    doubtful, headed = None, False
    for k, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if all(map(is_number, filled)):
            return k if doubtful is None else doubtful
        full = len(row.cells) == width
        if (
            all(map(_is_value, filled))
            or (full and any(map(is_number, filled)))
            or (all(map(is_number, row.cells[:width])) and (width > 1 or delimiter != " "))  # And a note.
            or (headed and width == 1 and _has_number(row))
        ):
            doubtful = k if doubtful is None else doubtful
        elif full:
            if doubtful is not None and not headed and _numeric_share(rows[doubtful].cells) <= 0.5:
                doubtful = None  # A title such as "Run 3" is known by the header below it.
            headed = True
    return doubtful or 0


def _commented_names(lines: list[Line], top: Row, delimiter: str) -> list[str]:
    """Return the names in the last comment above the rows, which is where `numpy.savetxt` puts a header."""
    comments = [line for number, line in lines if number < top.number and is_comment(line)]
    names = split(_COMMENT.sub("", comments[-1], count=1), delimiter) if comments else []
    return names if len(names) > 1 and all(names) and not any(map(_is_value, names)) else []


def _account_for(above: list[Row], named: bool, width: int, delimiter: str, label: str) -> str:
    """Say what the lines above the rows were taken for, and warn of those that may be something else."""
    titles = above[:-1] if named else above
    for row in titles:
        several = delimiter != " " and sum(map(bool, row.cells)) > 1
        like_a_header = len(row.cells) == width and (several or width == 1)
        doubtful = like_a_header or (not named and (several or _has_number(row)))
        if doubtful and not row.text.startswith("sep="):  # Excel's line that names the delimiter.
            warn(f"{label}: line {row.number}: {quoted(row.text)} was skipped as a title")
    remarks = [f"title on line {', '.join(str(row.number) for row in titles)}"] if titles else []
    if named and above:
        remarks.append(f"header on line {above[-1].number}")
        if width == 1 and re.match(r"\W*\d|\w?[.,]\d", above[-1].cells[0]):
            warn(
                f"{label}: line {above[-1].number}: {quoted(above[-1].text)} was taken for the column's name"
            )
    return "; ".join(remarks)
