"""Text as people save it: compressed or not, in any common encoding, with any line ends."""

import bz2
import codecs
import gzip
import lzma
import math
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

File: TypeAlias = str | os.PathLike[str]

MAX_VARIABLES = 10_000_000
MAX_BYTES = 1 << 28
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class FormatError(ValueError):
    """A file is malformed, or is a variant of its format that is not supported."""

    def __init__(self, path: File, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)

    def __str__(self) -> str:
        path, line, cause = self.args
        return f"{os.fspath(path)}{'' if line is None else f', line {line}'}: {cause}"


def suffix(path: File) -> str:
    """The extension in lower case, leaving out that of a compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", Path(path).name.lower())).suffix


def read_bytes(path: File, limit: int = MAX_BYTES) -> bytes:
    with open(path, "rb") as file:
        start = file.peek(8)
        opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
        stream, data = opener(file) if opener else file, bytearray()
        try:
            while chunk := stream.read(1 << 22):
                data += chunk
                if len(data) > limit:
                    raise FormatError(path, None, f"the file is larger than the limit of {limit >> 20} MiB")
        except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
            raise FormatError(path, None, f"cannot read it to the end ({error})") from None
    return bytes(data)


def encoding_of(data: bytes) -> str:
    """What a byte-order mark or the pattern of zero bytes shows, and otherwise UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if marked or max(even, odd) <= len(data[:400]) // 4:
        return marked or "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def decode(path: File, data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise FormatError(
                path, None, f"it begins as {encoding} text, but is damaged at byte {error.start}"
            ) from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            # Latin-1 keeps different bytes different, whatever the code page was.
            text = data.decode("latin-1")
    if "\0" in text:
        raise FormatError(path, None, "it is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: File, limit: int = MAX_BYTES) -> str:
    return decode(path, read_bytes(path, limit))


class Lines:
    """The words of each line, with errors that know which line is being read."""

    def __init__(self, path: File, text: str | None = None, comments: str = "") -> None:
        self.path, self.number = path, 0
        self._lines = enumerate((read_text(path) if text is None else text).split("\n"), 1)
        self._comments = comments

    def with_blanks(self) -> Iterator[list[str]]:
        for number, line in self._lines:
            words = line.split()
            if not words or words[0][0] not in self._comments:
                self.number = number if words else self.number
                yield words

    def __iter__(self) -> Iterator[list[str]]:
        return filter(None, self.with_blanks())

    def first(self) -> list[str]:
        for words in self:
            return words
        raise FormatError(self.path, None, "the file has no data")

    def error(self, cause: str) -> FormatError:
        return FormatError(self.path, self.number, cause)

    def whole(self, word: str, name: str, low: int, high: int) -> int:
        try:
            value = int(word)
        except ValueError:
            raise self.error(f"{name} must be a whole number, not {word[:40]!r}") from None
        if not low <= value <= high:
            raise self.error(f"{name} must be from {low:,} to {high:,}, not {word[:40]}")
        return value

    def number_in(self, word: str, name: str) -> float:
        """An int if it is written as one, so that it stays exact."""
        if len(word) < 19 and word.removeprefix("-").isdecimal():
            return int(word)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e18:
            raise self.error(f"{name} must be a number below 1e18 in size, not {word[:40]!r}")
        return value

    def expect_count(self, name: str, announced: int, given: int) -> None:
        if given != announced:
            hint = "; is the file cut short?" if given < announced else ""
            raise self.error(f"the header announces {announced:,} {name}, but there are {given:,}{hint}")
