import json
import os
import signal
from pathlib import Path

import pytest

from cgclosure.cli import main
from cgclosure.isdp import strategy
from cgclosure.isdp.engines.first_order import KERNELS, FirstOrder
from cgclosure.runtime import compiled

# A shell starts background jobs with Ctrl-C ignored, and several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def data():
    """The folder of third-party reference files."""
    if not os.environ.get("CGCLOSURE_DATA"):
        pytest.skip("CGCLOSURE_DATA is not set")
    return Path(os.environ["CGCLOSURE_DATA"])


@pytest.fixture
def cli(capsys):
    """Runs the command line and gives its status, its output (parsed with --json) and its error text."""

    def run(*arguments):
        try:
            status = main([str(a) for a in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments and out else out, err

    return run


QUICK_SEEDS, DEAR = 3, {"bridge", "closure", "geometry", "isdp", "models", "plot", "qtsp", "tdi"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Where a seed costs a whole closure or search, `make test` takes the first few and `make test-slow` the others."""
    for item in items:
        seed = getattr(item, "callspec", None) and item.callspec.params.get("seed")
        if item.path.parent.name in DEAR and isinstance(seed, int) and seed >= QUICK_SEEDS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def first_order(monkeypatch):
    """It takes small models too, and is seen to be used."""
    compiled.wait_for(KERNELS)
    monkeypatch.setattr(strategy, "LARGE", 0)
    seen, advance = [], FirstOrder.advance
    monkeypatch.setattr(FirstOrder, "advance", lambda *arguments: seen.append(arguments[1]) or advance(*arguments))
    return seen
