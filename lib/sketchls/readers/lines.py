"""Turning bytes into numbered lines of text, a block at a time, whatever the encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from . import limits

BLOCK = 2**18  # Characters. An odd line sends only its own block down the slow path.

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_RARE_LINE_ENDS = str.maketrans(dict.fromkeys("\x85\u2028\u2029", "\n"))


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode what is not UTF-8. Code pages agree on digits, so a wrong guess can garble only words."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("sketchls.cp1252", _as_cp1252)


@dataclass(frozen=True)
class Block:
    """Whole lines of a file, each ending in a newline, and the number of the first."""

    first: int
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and text of each line that is not blank."""
        return (
            (number, line) for number, line in enumerate(self.text.split("\n"), self.first) if line.strip()
        )

    def after(self, number: int) -> "Block":
        """Return what follows line `number`."""
        if number < self.first:
            return self
        return Block(number + 1, self.text.split("\n", number + 1 - self.first)[-1])


def detect_encoding(start: bytes) -> str:
    """Name the encoding of a file from its first bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(start) / 4 < high_bytes.count(0) > 0.9 * start.count(0):
            return encoding
    return "utf-8"


def blocks(stream: IO[bytes], encoding: str | None = None) -> Iterator[Block]:
    """Yield the text of `stream` from its start. Bytes that are not UTF-8 count as Windows-1252."""
    stream.seek(0)
    detected = detect_encoding(stream.read(4096))
    stream.seek(0)
    if encoding is None or detected != "utf-8":
        encoding = detected
    decoder = codecs.getincrementaldecoder(encoding)("sketchls.cp1252" if encoding == "utf-8" else "replace")
    decoder = io.IncrementalNewlineDecoder(decoder, translate=True)  # type: ignore[assignment]
    pending: list[str] = []
    number, pending_length = 1, 0
    while True:
        raw = stream.read(BLOCK)
        text = decoder.decode(raw, not raw)
        if not text.isascii():
            text = text.replace("\ufeff", "").translate(_RARE_LINE_ENDS)
        if "\0" in text:
            line = number + text.count("\n", 0, text.index("\0"))
            raise ValueError(f"line {line}: a zero byte; the file is damaged, or in no supported format")
        whole, newline, rest = text.rpartition("\n")
        if newline:
            yield Block(number, "".join([*pending, whole, newline]))
            number, pending, pending_length = number + text.count("\n"), [], 0
        pending.append(rest)
        pending_length += len(rest)
        if pending_length > limits.MAX_LINE:
            raise ValueError(f"line {number}: longer than the limit of {limits.MAX_LINE:,} characters")
        if not raw:
            break
    if last := "".join(pending).rstrip("\x1a"):  # DOS programs end a file with Ctrl-Z.
        yield Block(number, last + "\n")
