"""The one contract of all rewrites: a model goes in, and out comes another with the way back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...exact.arrays import Array
from ..model import Model

CANCELLED = "floats that cancel up to their rounding noise were taken to cancel exactly"


def _in_turn(steps: tuple[Callable[[Array], Array], ...], x: Array) -> Array:
    for step in steps:
        x = step(x)
    return x


@dataclass(frozen=True)
class Rewrite:
    """`model` is the same object if nothing changed, and `restore` maps its points to those of the original. It can be pickled.

    `kept` lists the variables of the original that it still has, unless it has all. An idle one, which is 0, is listed as
    -1. `notes` tell the user of each number that was not taken at face value.
    """

    model: Model
    restore: Callable[[Array], Array] = np.asarray
    kept: Array | None = None
    notes: tuple[str, ...] = ()

    def then(self, *steps: Callable[[Model], Rewrite]) -> Rewrite:
        if not steps:
            return self
        inner = steps[0](self.model)
        kept = (
            inner.kept
            if self.kept is None
            else self.kept
            if inner.kept is None
            else np.append(self.kept, -1)[inner.kept]
        )
        both = Rewrite(inner.model, partial(_in_turn, (inner.restore, self.restore)), kept, (*self.notes, *inner.notes))
        return both.then(*steps[1:])

    def carry(self, x: Array) -> Array:
        """Values for the variables of the original, as values for those of the model."""
        return x if self.kept is None else np.asarray(np.append(x, 0.0)[self.kept])
