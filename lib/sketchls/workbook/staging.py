"""Publish a task's products only if it succeeds, and keep a receipt of what it read and wrote."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from .._files import atomic_path
from . import outputs


@dataclass(frozen=True)
class Receipt:
    """What a task touched when it last succeeded: each file with its hash, and the matrices by name."""

    files: dict[str, str]
    matrices: list[str]

    def intact(self) -> bool:
        """Tell whether every file is still as the task left it or found it."""
        root = outputs.root()
        return all(digest(root / name) == expected for name, expected in self.files.items())


def digest(file: Path) -> str:
    """Return the hash of a file, or "" if there is none."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def receipt(task: str) -> Receipt | None:
    """Return the receipt of `task`, or None if it has never succeeded here."""
    file = _receipt_file(task)
    return Receipt(**json.loads(file.read_text(encoding="utf-8"))) if file.exists() else None


@contextmanager
def staged(task: str) -> Iterator[None]:
    """Send this process's products, and its children's, to a staging folder; publish them on success."""
    folder = outputs.root() / "build" / "stage"
    folder.mkdir(parents=True, exist_ok=True)
    before = os.environ.get(outputs.STAGE_VARIABLE, "")
    with tempfile.TemporaryDirectory(prefix=f"{task}-", dir=folder) as stage:
        os.environ[outputs.STAGE_VARIABLE] = stage
        try:
            yield
        finally:
            os.environ[outputs.STAGE_VARIABLE] = before
        _publish(task, Path(stage))


def _publish(task: str, stage: Path) -> None:
    root = outputs.root()
    notes = stage / outputs.INPUTS_FILE
    lines = notes.read_text(encoding="utf-8").splitlines() if notes.exists() else []
    inputs = sorted({tuple(line.split(" ", 1)) for line in lines})
    products = [
        f.relative_to(stage).as_posix() for f in sorted(stage.rglob("*")) if f.is_file() and f != notes
    ]
    for name in products:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(root / name) as draft:
            shutil.move(stage / name, draft)
    files = {
        name: digest(root / name) for name in products + [name for kind, name in inputs if kind == "file"]
    }
    new = Receipt(files, [name for kind, name in inputs if kind == "matrix"])
    _receipt_file(task).parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(_receipt_file(task)) as draft:
        draft.write_text(json.dumps(asdict(new), indent=1), encoding="utf-8")


def _receipt_file(task: str) -> Path:
    return outputs.root() / "build" / "receipts" / f"{task}.json"
