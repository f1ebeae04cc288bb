"""Sorts a program's lines into shapes, and names the numbers in each by the words beside them."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from . import fields

# A comma between digits marks thousands or decimals. The table settles which.
_DIGITS = r"\d+\.\d+|\d{1,3}(?:,\d{3})+(?:\.\d+)?\b|\d+,\d+|\d+|\.\d+"
_NUMBER = rf"[-+\u2212]?(?:{_DIGITS})(?:[eEdD][-+]?\d+)?"
_RESULT = rf"{_NUMBER}|[-+]?(?i:nan|inf|none|na)\b|\*+"
_PLAIN = r"[-+.\deE]+"
_TOKEN = re.compile(rf"(?<![\w.])({_NUMBER})(?![\d.]\d|[a-zA-Z]*\d)|[^\W\d]+(?:[-.]?\w+)*|\w[\w.]*|\S")
_RUN = (*fields.RUN_NUMBER, "seed")
_COUNTED = (
    "steps",
    "iterations",
    "iters",
    "evaluations",
    "evals",
    "generations",
    "epochs",
    "moves",
    "cycles",
)
# Lines that differ in one of these words are about different things.
_STAGES = r"init(ial)?|start(ing)?|final|best|current|mean|train(ing)?|test|val(idation)?"
_UNITS_OF_TIME = ("s", "sec", "secs", "seconds", "ms", "min")


class _Token(NamedTuple):
    text: str
    is_number: bool


def _tokens(line: str) -> list[_Token]:
    return [_Token(match[0], match[1] is not None) for match in _TOKEN.finditer(line[:1000])]


def is_labelled(line: str) -> bool:
    """Whether some number in it follows its own name, as in "cost 5" or "n=3"."""
    labels = re.findall(rf"([^\W\d][\w-]*)(?:': | +(?:is |of |was )?|( *[=:] *\$?)){_NUMBER}", line[:1000])
    # "Optimum 1" alone is the name of an optimum.
    has_more = len(line.split()) > 2
    return any(
        mark or (has_more and fields.plain_name(word) in fields.KNOWN) or fields.objectives([word])
        for word, mark in labels
    )


class Shape:
    """Lines that have their numbers in the same places, after the same words."""

    def __init__(self, lines: list[str], heading: str) -> None:
        self.lines, self.heading = lines, heading
        self._places = list(zip(*map(_tokens, lines), strict=True))
        self._is_bare = all(place[0].is_number for place in self._places)
        self.names: dict[int, str] = {}
        words: list[str] = []
        for at, place in enumerate(self._places):
            text = place[0].text
            if len(set(place)) > 1 or (place[0].is_number and words):
                self.names[at], words = self._name(at, words), []
            elif text in ",;":
                words = []
            elif text[0].isalpha() and self.names.get(at - 1) != text:
                is_negated = re.search(rf"(^|[\s:=,;1])-(2[ *]?)?{re.escape(text)}", lines[0])
                words.append(f"-{text}" if is_negated and not words else text)
        numbers = [at for at in self.names if self._places[at][0].is_number]
        self.objectives = fields.objectives(self.names[at] for at in numbers)
        named = (at for at in numbers if [self.names[at]] == self.objectives[:1])
        self.value = next(named, next((at for at in numbers if self._is_fraction(at)), None))
        self.run = next((at for at, name in self.names.items() if fields.plain_name(name) in _RUN), None)

    def _is_fraction(self, at: int) -> bool:
        return not set(".,").isdisjoint(self._places[at][0].text)

    def cells(self, at: int | None) -> set[str]:
        return set() if at is None else {token.text for token in self._places[at]}

    @property
    def values(self) -> set[str]:
        return self.cells(self.value)

    def _name(self, at: int, words: list[str]) -> str:
        following, then, *_ = [*(place[0].text for place in self._places[at + 1 : at + 3]), "", ""]
        is_a_unit = not fields.objectives(words) and not re.match(r"[=:\d]", then)
        if words and fields.plain_name(words[-1]) in (*fields.ORDER, *fields.STEP, "seed"):
            name = words[-1]
        elif is_a_unit and following in (*_UNITS_OF_TIME, *_COUNTED):
            name = following if following in _COUNTED else "seconds"
        elif not words and all(fields.verdict_of("status", token.text) for token in self._places[at]):
            name = "status"
        else:
            name = " ".join(words[-3:])
        return (
            name
            if name not in ("", "place", "remark", *self.names.values())
            else f"column_{len(self.names) + 1}"
        )

    def has(self, names: Sequence[str]) -> bool:
        return fields.first_of(names, self.names.values()) is not None

    def merit(self, files: int) -> tuple[int, ...]:
        """How much like results the lines look."""
        is_named = bool(self.objectives) and not self.has(fields.STEP)
        is_final = is_named and fields.is_final(self.objectives[0])
        has_run = is_named and self.run is not None
        return (
            has_run,
            is_named,
            len(self.lines) == files,
            is_final,
            self._is_bare,
            -len(self.names),
            len(self.lines),
        )

    def pattern(self, groups: dict[int, str]) -> str:
        """Bare numbers have nothing else to be known by, so their kinds and the end of the line must fit."""
        parts = []
        for at, place in enumerate(self._places[: None if self._is_bare else max(self.names) + 1]):
            if at not in self.names:
                part = re.escape(place[0].text)
            elif self._is_bare:
                part = r"-?\d+\.\d\S*" if "." in place[0].text else r"-?\d+"
            elif not place[0].is_number:
                part = r"[^\s=:,;]+"
            else:
                # A pattern that is shown to the user is kept short, if that reads all the same.
                is_plain = len(groups) == 1 and all(re.fullmatch(_PLAIN, token.text) for token in place)
                part = _PLAIN if is_plain else _RESULT
            if at in groups:
                part = f"(?P<{groups[at]}>{part})"
            elif "|" in part:
                part = f"(?:{part})"
            parts.append(part)
        return (
            r"^[ \t]*" + r"[ \t]+".join(parts) + r"[ \t]*$" if self._is_bare else r"^\s*" + r"\s*".join(parts)
        )


def _kind(token: _Token, has_labels: bool) -> str:
    """Numbers with no words before them are known only by whether they are whole."""
    if not token.is_number:
        return "word"
    return "fraction" if "." in token.text and not has_labels else "number"


def shapes_of(lines: list[str]) -> list[Shape]:
    alike, headings, heading = defaultdict[tuple[str, ...], list[str]](list), {}, ""
    for line in lines:
        tokens = _tokens(line)
        if not any(token.is_number for token in tokens):
            heading = line if re.search(r"[^\W\d]", line) else heading
            continue
        words = [token for token in tokens if token.text[-1].isalnum()]
        labels = [
            word.text for word, after in itertools.pairwise(words) if after.is_number and not word.is_number
        ]
        kinds = [_kind(token, has_labels=bool(labels)) for token in tokens]
        stages = [word.text for word in words if re.fullmatch(_STAGES, word.text, re.IGNORECASE)]
        key = (*labels, *stages, *kinds)
        alike[key].append(line)
        headings[key] = heading
    shapes = [Shape(group, headings[key]) for key, group in alike.items()]
    return [shape for shape in shapes if shape.value is not None]
