"""Runs that finished while their server was away, and whose worker had to end before it was back."""

from collections.abc import Iterator
from pathlib import Path

from .. import _disk
from ..census import tagged
from ..census.outcome import Answer

FOLDER = Path("optcensus-unsent")


def keep(study: str, answer: Answer) -> None:
    """Each has a file of its own, since workers may share the folder."""
    FOLDER.mkdir(exist_ok=True)
    with _disk.replacing(FOLDER / f"{study}.{answer.run}.v1") as file:
        file.write(tagged.dumps(list(answer)).encode())


def kept(study: str) -> Iterator[Answer]:
    """Each is removed when the next is asked for, and so only once it has been reported."""
    for path in sorted(FOLDER.glob(f"{study}.*.v1")):
        try:
            answer = Answer(*tagged.loads(path.read_bytes()))
        except FileNotFoundError:
            continue
        yield answer
        path.unlink(missing_ok=True)
