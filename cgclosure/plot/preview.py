"""In a notebook, the set is shown while its closures are still being computed."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

DELAY = 0.7
"""Seconds. A picture that is ready sooner needs no preview."""


@contextmanager
def meanwhile(picture: Callable[[], bytes]) -> Iterator[None]:
    """Show the PNG if the block takes long, and remove it afterwards."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        yield
        return
    from IPython.display import display

    shown: list[Any] = []

    def show() -> None:
        shown.append(display({"image/png": picture()}, raw=True, display_id=True))

    # The kernel finds the cell of an output through context variables.
    timer = threading.Timer(DELAY, copy_context().run, [show])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        for handle in shown:
            handle.update({"text/plain": ""}, raw=True)
