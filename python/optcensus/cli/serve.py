import os
from pathlib import Path
from typing import Annotated

from typer import Option

from .. import _checks
from .._options import Dialect, use_dialect


def serve(
    host: Annotated[str, Option(help="Any address but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    db: Annotated[Path, Option(metavar="FILE", help="The SQLite file that holds the studies.")] = Path(
        "studies.db"
    ),
    token_file: Annotated[
        Path | None, Option(metavar="FILE", help="Holds the bearer token; or set OPTCENSUS_TOKEN.")
    ] = None,
) -> None:
    """Run the stopping rule as an HTTP service, with a page to watch it.

    Example: optcensus serve --port 8000 --db studies.db
    """
    from ..readers.text import read_text

    with _checks.extra("service"):
        from ..service.server import run

    use_dialect(Dialect.HTTP)
    run(
        host,
        port,
        db,
        read_text(token_file, 1 << 20).strip()
        if token_file
        else os.environ.get("OPTCENSUS_TOKEN", "").strip() or None,
    )
