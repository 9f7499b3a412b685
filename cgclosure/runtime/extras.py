"""Optional packages, and what to install when one is missing."""

from __future__ import annotations

import importlib
from typing import Any

from ..errors import InputError

_EXTRAS = {"plotly": "notebook", "ipywidgets": "notebook", "distributed": "dask"}


class MissingExtraError(InputError, ImportError):
    """An optional package is not installed."""


def load(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        extra = _EXTRAS[package]
        raise MissingExtraError(
            f'this needs {package}, from the extra "{extra}": run pip install ".[{extra}]" in the cgclosure folder'
        ) from None
