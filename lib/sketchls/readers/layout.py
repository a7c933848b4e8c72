"""Working out, from its first lines, how a table is laid out: delimiter, width, title and header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from .contents import warn
from .spelling import close_exponents, is_number, quoted

Line = tuple[int, str]

_SHEET_ERROR = r"(?:N/A|NV\b|[A-Z]+[!?]|DIV/0!|#+\s*(?:[,;\t]|$))"  # Such as #N/A: a cell, not a comment.
_COMMENT = re.compile(rf"\s*(?:#(?!{_SHEET_ERROR})|%|//)[#%\s]*")
_END_COMMENT = re.compile(rf"(?<=[\d.\",;])\s+#(?!{_SHEET_ERROR})(?:\s.*|[^\t,;]*)$")
_QUOTED_WORD = re.compile(r'(?:"[^"]*"|[^ \t])+')
# Not a number, but no name either: a missing value, or a number with a slip in it.
_SPOILT = re.compile(
    r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|true|false|#[A-Z/0]+[!?]?|[-?.*#]+"
    r"|[^\w]*\d[\d\W]*(?:[a-z][\d\W]*)?|[lo]?[.,]\d+|[lo]\d*[.,]\d+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Where the numbers of a table are."""

    delimiter: str  # " " stands for any run of blanks.
    width: int  # Cells in a row, counting the first `margin`.
    margin: int  # Leading cells that hold no data: empty ones, or row labels.
    labelled: bool
    start: int  # The line of the first row.
    columns: tuple[str, ...] | None
    remark: str


def is_comment(line: str) -> bool:
    """Say whether `line` starts with #, % or //."""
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
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells[:50] if cell]
    return sum(map(is_number, filled)) / max(len(filled), 1)


def find_delimiter(lines: list[Line], decimal: str | None) -> str:
    """Return the delimiter that cuts the lines into the most numbers. Ties go to the earlier candidate."""
    sample = [line[:2000] for _, line in lines if not is_comment(line)]
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample if re.search(r"\d", line)]
    candidates = [
        mark
        for mark in ";\t|,"
        if mark != decimal and any(mark in line and not line.isalpha() for line in bare)
    ]

    def score(mark: str) -> float:
        rows = [split(line, mark) for line in sample]
        # A delimiter that occurs only in a title must not win by leaving "1,5" or "1 234" in one piece.
        return sum(_numeric_share(row) for line, row in zip(sample, rows, strict=True) if mark in line + " ")

    best = max([*candidates, " "], key=score)
    if best == " " and "," in candidates:
        rows = [split(line, " ") for line in sample]
        numeric = [
            line for line, row in zip(sample, rows, strict=True) if len(row) == 1 and is_number(row[0])
        ]
        if any("," in line and '"' not in line for line in numeric) and 2 * len(numeric) >= len(rows):
            return ","  # "1,5" may be one number, but so may a row of two that has lost a cell.
    return best


def find_layout(lines: list[Line], delimiter: str, header: bool | None, label: str) -> Layout:
    """Tell the title and the header from the rows. A line that may be a damaged row is taken for a row."""
    rows = [
        (number, cells)
        for number, line in lines
        if not is_comment(line) and (cells := split(line, delimiter))
    ]
    numeric = [cells for _, cells in rows if _numeric_share(cells) >= 0.5] or [cells for _, cells in rows]
    if not any(is_number(cell) for cells in numeric for cell in cells):
        where = f"line {rows[-1][0]}: {quoted(rows[-1][1][0])} is not a number, and " if rows else ""
        raise ValueError(f"{where}the file has no rows of numbers")
    counts = Counter(map(len, numeric))
    width = max(counts, key=lambda length: (counts[length], length))
    margin = min(next(k for k, cell in enumerate(cells) if cell) for cells in numeric)

    first = _first_row([cells for _, cells in rows], width, header)
    if first == len(rows):
        raise ValueError(f"line {rows[-1][0]}: the file has no rows of numbers below its header")
    start, above = rows[first][0], rows[:first]
    text = dict(lines)
    names = _names(lines, above, start, delimiter) if header is not False else []
    if len(names) > width and delimiter != " " and text[start].count(delimiter) == len(names) - 1 and above:
        width = len(names)  # The last column has a name, and its cells are empty.
    if len(names) == width - 1 and text[start].startswith('"') and text[start].count('"') == 2 and width > 2:
        names = ["", *names]  # R's write.table gives the row labels no heading.

    named = len(names) == width
    labelled = named and bool(above) and margin == 0 and not names[0]
    if labelled:
        warn(f"{label}: line {above[-1][0]}: the first column has no name, so it was left out as row labels")
    elif named:
        margin = min(margin, next(k for k, name in enumerate(names) if name))
    elif (
        above and delimiter == "," and width == 2 and _may_be_one_column([cells for _, cells in rows[first:]])
    ):
        raise ValueError(
            f"line {start}: {quoted(text[start])} is ambiguous under a heading of one cell; "
            "name the comma as the decimal mark or as the delimiter, with the option of that name"
        )
    margin += labelled
    _warn_of_doubts(above, named, width, delimiter, label)
    if header is None and not above and width > 2 and rows[0][1] == [str(k) for k in range(width)]:
        warn(f"{label}: line {start} was read as data; if it numbers the columns, give the header option")
    titles = [number for number, _ in (above[:-1] if named else above)]
    remarks = [f"title on line {', '.join(map(str, titles))}"] * bool(titles)
    remarks += [f"header on line {above[-1][0]}"] if named and above else []
    return Layout(
        delimiter,
        width,
        margin,
        labelled,
        start,
        tuple(names[margin:]) if named else None,
        "; ".join(remarks),
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_SPOILT.fullmatch(cell[:100]))


def _first_row(rows: list[list[str]], width: int, header: bool | None) -> int:
    """Return the index of the first row of data."""
    if header is False:
        return 0
    doubtful = None
    for k, cells in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if header and len(cells) == width and (k + 1 == len(rows) or any(map(_is_value, rows[k + 1]))):
            return k + 1
        if not header and all(map(is_number, filled)):
            return k if doubtful is None else doubtful
        if not any(map(_is_value, filled)):
            if len(cells) == width and len(filled) > 1:
                doubtful = None if doubtful is None or _numeric_share(rows[doubtful]) <= 0.5 else doubtful
        elif doubtful is None and (len(cells) == width or all(map(_is_value, filled))):
            doubtful = k
    return doubtful or 0


def _names(lines: list[Line], above: list[tuple[int, list[str]]], start: int, delimiter: str) -> list[str]:
    """Return the cells of the last line above the rows, which `numpy.savetxt` writes as a comment."""
    if above:
        return above[-1][1]
    comments = [line for number, line in lines if number < start and is_comment(line)]
    names = split(_COMMENT.sub("", comments[-1], count=1), delimiter) if comments else []
    return names if len(names) > 1 and not any(map(_is_value, names)) else []


def _may_be_one_column(rows: list[list[str]]) -> bool:
    return all(is_number(",".join(cells)) and "." not in cells[-1] for cells in rows)


def _warn_of_doubts(
    above: list[tuple[int, list[str]]], named: bool, width: int, delimiter: str, label: str
) -> None:
    """Warn of skipped lines that look less like a title than like a row or a header that does not fit."""
    for number, cells in above[:-1] if named else above:
        several = delimiter != " " and sum(map(bool, cells)) > 1
        if (several and (len(cells) == width or not named)) or (not named and _numeric_share(cells) >= 0.5):
            warn(f"{label}: line {number}: {quoted(delimiter.join(cells))} was skipped as a title")
