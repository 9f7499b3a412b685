"""Certified Chvátal–Gomory closures of spectrahedra."""

from typing import Any

from . import examples, models, plot, polyhedra, qtsp, theory
from .batches.run import batch, read_batch, sweep
from .closure.result import Closure
from .cuts.cut import Cut
from .cuts.sets import Binary, Box, FiniteSet
from .errors import InputError, UnboundedError, UndecidedError
from .exact.as_set import provide
from .exact.polyhedron import Polyhedron
from .explorer import explore
from .isdp.multiplier import Multiplier
from .problem import Problem, read, solve
from .spectrahedron import Spectrahedron
from .tdi.hilbert import hilbert_basis, is_hilbert_basis
from .theory.integrality import check_tdi
from .theory.normal_form import normal_form
from .verification import verify

provide(polyhedra, polyhedra.forwarded())

__version__ = "0.1.0"

__all__ = [
    "Binary",
    "Box",
    "Closure",
    "Cut",
    "CvxpySolver",
    "FiniteSet",
    "InputError",
    "Multiplier",
    "Polyhedron",
    "Problem",
    "Spectrahedron",
    "UnboundedError",
    "UndecidedError",
    "batch",
    "check_tdi",
    "examples",
    "explore",
    "hilbert_basis",
    "is_hilbert_basis",
    "models",
    "normal_form",
    "plot",
    "qtsp",
    "read",
    "read_batch",
    "solve",
    "sweep",
    "theory",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "CvxpySolver":  # CVXPY takes a second to load
        from .bridge.solver import CvxpySolver

        return CvxpySolver
    raise AttributeError(f"module 'cgclosure' has no attribute {name!r}")
