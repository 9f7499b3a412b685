import pytest

from cgclosure.isdp import strategy
from cgclosure.isdp.engines.first_order import KERNELS, FirstOrder
from cgclosure.runtime import compiled


@pytest.fixture
def first_order(monkeypatch):
    """It takes small models too, and is seen to be used."""
    compiled.wait_for(KERNELS)
    monkeypatch.setattr(strategy, "LARGE", 0)
    seen, advance = [], FirstOrder.advance
    monkeypatch.setattr(FirstOrder, "advance", lambda *arguments: seen.append(arguments[1]) or advance(*arguments))
    return seen
