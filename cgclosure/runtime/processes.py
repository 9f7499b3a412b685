"""Starting a Python process that runs this very copy of the package, and nothing from the current folder."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]

# The package is loaded from its own place. Its parent folder stays off the path, since it may hold a user's random.py.
_SCRIPT = """
import importlib, importlib.util, sys
location, module, function, *arguments = sys.argv[1:]
spec = importlib.util.spec_from_file_location(module.partition(".")[0], location)
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])
getattr(importlib.import_module(module), function)(*arguments)
"""


def start(module: str, function: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Call the function in a process of its own. Ctrl-C is left to this one, which decides what to stop."""
    command = [sys.executable, "-P", "-c", _SCRIPT, str(PACKAGE / "__init__.py"), module, function, *arguments]
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, start_new_session=True, **options
    )
