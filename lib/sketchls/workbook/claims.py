"""The paper's claims beside our measurements: each notebook records its own, and a table gathers them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum

from . import catalogue, outputs


class Verdict(StrEnum):
    """How a measurement compares with the paper."""

    REPLICATES = "replicates"
    SAME_TREND = "same trend only"
    DOES_NOT_REPLICATE = "does not replicate"
    NOT_TESTABLE = "not testable here"


@dataclass(frozen=True)
class Claim:
    """One checkable claim of the paper, and what we found.

    Attributes
    ----------
    source : str
        Where the paper makes it, such as "Figure 1".
    statement : str
        The claim in our words.
    paper, ours : str
        The printed value and the measured one.
    verdict : Verdict
        Computed from the measurement.
    notebook : str
        The executed notebook, relative to the workbook. `load_all` fills it in.
    """

    source: str
    statement: str
    paper: str
    ours: str
    verdict: Verdict
    notebook: str = ""


@dataclass(frozen=True)
class ClaimTable:
    """Claims that display as a table."""

    claims: tuple[Claim, ...]

    def __repr__(self) -> str:
        return "\n".join(
            f"{c.source}: {c.statement} Paper: {c.paper}. Ours: {c.ours}. Verdict: {c.verdict}."
            for c in self.claims
        )

    def _repr_markdown_(self) -> str:
        rows = [(c.source, c.statement, c.paper, c.ours, f"**{c.verdict}**") for c in self.claims]
        return markdown_table(["source", "claim", "paper", "ours", "verdict"], rows)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table whose cells may hold bars and norms.

    >>> print(markdown_table(["x", "y"], [["|a|", 2]]))
    | x | y |
    | --- | --- |
    | \\|a\\| | 2 |
    """

    def line(cells: Sequence[object]) -> str:
        texts = (str(cell).replace(r"\|", r"\Vert ").replace("|", r"\|").replace("\n", " ") for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def record(notebook_stem: str, claims: Iterable[Claim]) -> ClaimTable:
    """Store the claims of one notebook, named by its file's stem or its task, and return them for display."""
    found = [n for n in catalogue.notebooks(outputs.root()) if notebook_stem in (n.source.stem, n.task)]
    if not found:
        raise ValueError(f"notebook_stem {notebook_stem!r} names no notebook under notebooks/")
    checked = tuple(replace(claim, verdict=Verdict(claim.verdict)) for claim in claims)
    text = json.dumps([asdict(claim) for claim in checked], indent=1, ensure_ascii=False)
    outputs.write_text(_file(found[0]), text + "\n")
    return ClaimTable(checked)


def load_all() -> list[Claim]:
    """Return the recorded claims of the default run's notebooks, in the paper's order."""
    root = outputs.root()
    claims = []
    for notebook in catalogue.notebooks(root):
        if not notebook.on_request and (file := outputs.stored(_file(notebook))).exists():
            link = notebook.executed.relative_to(root).as_posix()
            for fields in json.loads(file.read_text(encoding="utf-8")):
                claims.append(Claim(**fields | {"verdict": Verdict(fields["verdict"]), "notebook": link}))
    return claims


def _file(notebook: catalogue.Notebook) -> str:
    return f"build/results/{notebook.source.stem}.claims.json"
