"""Loading numba kernels without letting their first compilation break a time limit.

A kernel module has a function `warm` that calls everything in it once. Numba keeps the machine code on disk. Until it
is there, a separate process compiles, and the caller either does without or waits. Whether it is there is asked of numba
itself, so no record of ours can go stale.
"""

from __future__ import annotations

import fcntl
import importlib
import math
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from . import processes
from .budget import Stopwatch

COMPILING = 60.0
"""Seconds that compiling takes at most. It cannot be interrupted."""

_ROOT = __name__.partition(".")[0]
_compilers: dict[str, subprocess.Popen[bytes]] = {}
_loaded: dict[str, ModuleType] = {}
_failed: set[str] = set()


POLL = 0.05
"""Seconds between looks at the compiling process."""


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """numba's `njit` with a cache. If numba may write neither in the package nor at home, a temporary folder holds that."""
    import numba

    def compiled(function: Callable[..., Any]) -> Any:
        with suppress(RuntimeError):
            return numba.njit(cache=True, **options)(function)
        chosen = numba.config.CACHE_DIR
        try:
            numba.config.CACHE_DIR = _private_folder()
            return numba.njit(cache=True, **options)(function)
        except (OSError, RuntimeError):
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_DIR = chosen

    return compiled


def _private_folder() -> str:
    """Machine code is loaded from it, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"{_ROOT}-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if (status := folder.lstat()).st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


def compile_module(name: str) -> None:
    """The work of the separate process. The lock on the source lets one compile while the others wait for its result."""
    module = importlib.import_module(name)
    with open(str(module.__file__)) as source:
        fcntl.flock(source, fcntl.LOCK_EX)
        module.warm()


class _NotCachedError(Exception):
    """Numba was about to compile."""


def _from_cache(module: ModuleType) -> bool:
    """Load the machine code of the module if all of it is on disk."""
    from numba.core import event

    caller = threading.get_ident()

    class Refusal(event.Listener):
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == caller:
                raise _NotCachedError

        def on_end(self, _: Any) -> None:
            """Nothing that started here is left to end."""

    try:
        with event.install_listener("numba:compile", Refusal()):
            module.warm()
    except _NotCachedError:
        return False
    return True


def _is_compiling(name: str) -> bool:
    return name in _compilers and _compilers[name].poll() is None


def if_ready(name: str) -> ModuleType | None:
    """The kernel module, named from the package's root, or None while it is not compiled."""
    if name not in _loaded and name not in _failed and not _is_compiling(name):
        module = importlib.import_module(f"{_ROOT}.{name}")
        if _from_cache(module):
            _loaded[name] = module
        elif name in _compilers:
            _failed.add(name)
        else:
            _compilers[name] = processes.start(__name__, "compile_module", module.__name__, stderr=subprocess.DEVNULL)
    return _loaded.get(name)


def wait_for(name: str, clock: Stopwatch | None = None) -> ModuleType | None:
    """The kernel module; None only if the clock does not leave the time."""
    if_ready(name)
    while _is_compiling(name):
        if clock is not None and not clock.left:
            return None
        time.sleep(POLL)
    if if_ready(name) is None and (math.inf if clock is None else clock.left) > COMPILING:
        # The other process left nothing behind, for want of a writable cache perhaps.
        module = importlib.import_module(f"{_ROOT}.{name}")
        module.warm()
        _loaded[name] = module
    return _loaded.get(name)
