"""The one parser of numbers and vectors in text.

The grammar is a few regular expressions, written so that `re` applies them to one line and polars to
a whole column. `decimal` is the decimal mark, "." or ",".
"""

import ast
import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

MISSING = ("", "na", "n/a", "#n/a", "null", "none", "missing", "<na>")
NOT_FINITE = r"(?i)^[+-]?(nan|inf|infinity)$"
# What stands for the value of a run that gave none: Fortran's overflow, a spreadsheet's error, a word.
NO_NUMBER = r"(?i)^(\*+|-+|#[a-z/0]+[!?]|-?nan\(\w*\)|-?1\.#\w+|fail\w*|error|time ?out|crash\w*|infeasible)$"
# Digits alone that begin with 0, or run long, are a bit string or a name.
PADDED = r"^(0[0-9]+|[0-9]{16,})$"

_SIGN, _EXPONENT, _SPECIAL = "[-+\u2212]?", "(?:[eEdD][-+\u2212]?[0-9]+)?", "(?i:nan|infinity|inf)"
_SPACES = " '\u2019\u00a0\u202f_"
# What NumPy, PyTorch and R put around numbers, and around lists of them.
_WRAPPERS = r"(?:np|numpy)\.[a-z]+[0-9]*|array|tensor|\bc\b|, *dtype=[A-Za-z0-9_.]+"
_BRACKETS = r"[\[\]()]"
# Accountants write a negative number so, and others do not, so it is not read as a number at all.
_IN_PARENTHESES = r"^\([0-9.,]*[0-9]\)$"


def _plain(decimal: str) -> str:
    mark = re.escape(decimal)
    return f"{_SIGN}(?:(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+){_EXPONENT}|{_SPECIAL})"


def _marks_of_thousands(decimal: str) -> str:
    return f"[{'.' if decimal == ',' else ','}{_SPACES}]"


def _number(decimal: str) -> str:
    whole = f"{_SIGN}[1-9][0-9]{{0,2}}(?:{_marks_of_thousands(decimal)}[0-9]{{3}})+"
    grouped = f"{whole}(?:{re.escape(decimal)}[0-9]*)?"
    return f"^(?:{_plain(decimal)}|{grouped})$"


def _vector(decimal: str) -> str:
    gap = r"[\s;]" if decimal == "," else r"[\s;,]"
    return f"^{gap}*{_plain(decimal)}(?:{gap}+{_plain(decimal)})*{gap}*$"


def _respellings(decimal: str) -> list[tuple[str, str]]:
    """They turn a number without marks of thousands into one that `float` reads."""
    always = [("\u2212", "-"), ("[dD]", "e")]
    return [*always, (",", ".")] if decimal == "," else always


_NUMBER = {decimal: re.compile(_number(decimal)) for decimal in ".,"}
_PLAIN = {decimal: re.compile(_plain(decimal)) for decimal in ".,"}
_VECTOR = {decimal: re.compile(_vector(decimal)) for decimal in ".,"}
_UNWRAP = f"{_WRAPPERS}|{_BRACKETS}"
# A table may give its numbers a unit, and its best one a star.
_AROUND_A_NUMBER = f"{_UNWRAP}|^[$\u20ac\u00a3]|[%\u20ac]$|\\b\\*$"
_WHOLE = re.compile(r"[+-]?(0|[1-9][0-9]{0,14})")
_BARE_EXPONENT = re.compile(r"[0-9]+[eEdD][0-9]+")


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or re.match(NOT_FINITE, text) is not None


def is_number(text: str) -> bool:
    """Under either decimal mark, and with no marks of thousands."""
    return any(pattern.fullmatch(text) for pattern in _PLAIN.values())


def _bare(text: str) -> str:
    return text if re.match(_IN_PARENTHESES, text) else re.sub(_AROUND_A_NUMBER, "", text).strip()


def parse_number(text: str, decimal: str = ".") -> float | None:
    text = _bare(text)
    if not _NUMBER[decimal].match(text):
        return None
    for pattern, spelling in [(_marks_of_thousands(decimal), ""), *_respellings(decimal)]:
        text = re.sub(pattern, spelling, text)
    return float(text)


def parse_word(word: str, decimal: str = ".") -> Any:
    """An int or a float, or the word itself if it may be a name, a bit string or a digest."""
    if _WHOLE.fullmatch(word):
        return int(word)
    if not _PLAIN[decimal].fullmatch(word) or word.lstrip("+-").isdigit() or _BARE_EXPONENT.fullmatch(word):
        return word
    try:
        return float(word)
    except ValueError:
        return parse_number(word, decimal)


def is_vector(text: str, decimal: str = ".") -> bool:
    """Whether it is a flat list of numbers, in brackets or not."""
    is_nested = len(re.findall(r"[\[(]", re.sub(r"(?:np\.\w+|array|tensor)\(", "", text))) > 1
    return not is_nested and _VECTOR[decimal].match(re.sub(_UNWRAP, " ", text)) is not None


def words_of(text: str, decimal: str = ".") -> list[str]:
    gap = ";" if decimal == "," else "[;,]"
    is_wrapped = text[-1:] in ")]"
    return re.sub(f"{_UNWRAP}|{gap}" if is_wrapped else gap, " ", text).split()


def parse_solution(text: str, decimal: str = ".") -> Any:
    """Whatever the text spells: JSON, a Python or NumPy literal, a list of words, or one word."""
    if text[:1] in '[{"' and decimal == ".":
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            pass
    if is_vector(text, decimal) or not re.match(rf'[\[({{"]|(?:{_WRAPPERS})\(', text):
        words = [parse_word(word, decimal) for word in words_of(text, decimal)]
        return words[0] if len(words) == 1 and text[-1] not in ")]" else words or text
    # NumPy leaves the commas out.
    literal = re.sub(r"(?<=[\d.\]])\s+(?=[-+\d\[])", ",", re.sub(_WRAPPERS, "", text))
    try:
        return ast.literal_eval(literal)
    except (ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
        return text


def fitting_decimals(cells: Iterable[str]) -> list[str]:
    """The decimal marks under which every cell is a number."""
    bare = [_bare(cell) for cell in cells]
    return [decimal for decimal in ".," if all(_NUMBER[decimal].match(cell) for cell in bare)]


def is_number_with_commas(word: str) -> bool:
    return re.search(r"\d,\d", word) is not None and bool(fitting_decimals([word]))


def decimal_of(word: str) -> str:
    """The decimal mark of one number. It is the point if either would do."""
    return "," if "," in word and fitting_decimals([word]) == [","] else "."


def has_decimal_commas(text: str) -> bool:
    """Whether a list's commas are plainly decimal: something else separates it, and no part has two."""
    parts = re.split(r"[\s;]+", re.sub(_UNWRAP, " ", text).strip())
    is_spelled_so = all(_PLAIN[","].fullmatch(part) and part[-1] != "," for part in parts)
    return len(parts) > 1 and "," in text and is_spelled_so


def missing_cells(text: "pl.Expr") -> "pl.Expr":
    return text.is_null() | text.str.to_lowercase().is_in(MISSING) | text.str.contains(NOT_FINITE)


def _respelled(text: "pl.Expr", decimal: str) -> "pl.Expr":
    for pattern, spelling in _respellings(decimal):
        text = text.str.replace_all(pattern, spelling)
    return text


def number_cells(text: "pl.Expr", decimal: str = ".") -> "pl.Expr":
    """`parse_number` for a column."""
    import polars as pl

    text = pl.when(~text.str.contains(_IN_PARENTHESES)).then(
        text.str.replace_all(_AROUND_A_NUMBER, "").str.strip_chars()
    )
    plain = _respelled(text.str.replace_all(_marks_of_thousands(decimal), ""), decimal)
    return pl.when(text.str.contains(_number(decimal))).then(plain.cast(pl.Float64, strict=False))


def vector_cells(text: "pl.Expr", decimal: str = ".") -> "pl.Expr":
    """Flat lists of floats. A part that is no number becomes null."""
    import polars as pl

    # Only the few letters that a wrapper needs make a pass worth its cost.
    bare = pl.when(text.str.contains("[a-df-z]")).then(text.str.replace_all(_WRAPPERS, "")).otherwise(text)
    parts = _respelled(bare, decimal).str.extract_all(r"[^\s;,\[\]()]+")
    return parts.cast(pl.List(pl.Float64), strict=False)
