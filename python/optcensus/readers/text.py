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

from .._options import option

File: TypeAlias = str | os.PathLike[str]

MAX_VARIABLES = 10_000_000
MAX_BYTES = 1 << 28
MAX_LINES = 30_000_000
# Western words have an accent here and there. Other scripts have whole words of such bytes, or other bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x83\x8d\x8f\x90\x9d]")
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
PARQUET_START = b"PAR1"
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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


def decode(path: File, data: bytes, given: str | None = None, asks: bool = False) -> str:
    """With `asks`, text that seems to be in a code page other than the Western one is refused."""
    encoding = given or encoding_of(data)
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
    except LookupError:
        raise ValueError(f"there is no encoding called {given!r}") from None
    except UnicodeDecodeError as error:
        if (
            asks
            and not given
            and encoding == "utf-8"
            and _NOT_WESTERN.search(data, error.start, error.start + (1 << 20))
        ):
            raise FormatError(
                path,
                data.count(b"\n", 0, error.start) + 1,
                "its text is neither Unicode nor Western European: name the "
                f"code page, as in {option('encoding', 'cp1251')}",
            ) from None
        if given or not encoding.startswith("utf-8"):
            raise FormatError(
                path, None, f"it is to be {encoding} text, but is damaged at byte {error.start}"
            ) from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            # Latin-1 keeps different bytes different, whatever the code page was.
            text = data.decode("latin-1")
    if "\0" in text:
        raise FormatError(path, None, "it is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: File, limit: int = MAX_BYTES, encoding: str | None = None, asks: bool = False) -> str:
    return decode(path, read_bytes(path, limit), encoding, asks)


class Lines:
    """The words of each line, with errors that know which line is being read."""

    def __init__(self, path: File, text: str | None = None, comments: str = "") -> None:
        self.path, self._text = path, read_text(path) if text is None else text
        if self._text.count("\n") > MAX_LINES:
            raise FormatError(path, None, f"an instance file is limited to {MAX_LINES:,} lines")
        self._comments, self._start, self._end = comments, 0, 0
        # The search skips blank lines and comments, of which a small compressed file can hold millions.
        self._next = re.compile(rf"(?m)^[^\S\n]*[^\s{re.escape(comments)}].*")

    @property
    def number(self) -> int:
        """Of the line last read."""
        return self.number_at(self._start)

    @property
    def position(self) -> int:
        return self._start

    def number_at(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def rest(self) -> str:
        """What has not been read."""
        return self._text[self._end :]

    def skip_rest(self) -> None:
        self._start = self._end = len(self._text.rstrip())

    def with_blanks(self) -> Iterator[list[str]]:
        for line in re.compile(r"\n(.*)").finditer(self._text, self._end):
            words = line[1].split()
            if not words or words[0][0] not in self._comments:
                self._start, self._end = line.start(1) if words else self._start, line.end()
                yield words

    def __iter__(self) -> Iterator[list[str]]:
        while line := self._next.search(self._text, self._end):
            self._start, self._end = line.span()
            yield line[0].split()

    def first(self) -> list[str]:
        if (words := next(iter(self), None)) is not None:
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

    def expect_at_most(self, name: str, announced: int, given: int) -> None:
        """Ends the reading early, since what follows may be enormous."""
        if given > announced:
            raise self.error(f"the header announces {announced:,} {name}, but there are more")

    def expect_count(self, name: str, announced: int, given: int) -> None:
        if given != announced:
            hint = "; is the file cut short?" if given < announced else ""
            raise self.error(f"the header announces {announced:,} {name}, but there are {given:,}{hint}")
