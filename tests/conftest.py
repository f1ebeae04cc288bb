import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from servers import Server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# The default of 700 makes thousands of collections while the libraries are imported.
gc.set_threshold(20_000)


def pytest_collection_finish():
    # The imported libraries hold a million objects, which every full collection would walk again.
    gc.freeze()


@pytest.fixture(scope="session")
def public():
    """Finds a public instance or reference file. The project does not ship them."""
    root = Path(os.environ.get("OPTCENSUS_DATA", Path(__file__).resolve().parents[2] / "shared"))

    def find(name):
        if not (root / name).exists():
            pytest.skip(f"the public file {name} is not here; see OPTCENSUS_DATA in benchmarks/README.md")
        return root / name

    return find


@pytest.fixture
def write(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server") / "studies.db") as running:
        yield running
