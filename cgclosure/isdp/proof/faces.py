"""The face of the checker's box, and the terms of a multiplier that vanish on it."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse.linalg import lsqr

from ...checker.boxes import BoxTree
from ...checker.reading import RejectedError
from ...exact import matrices as mx
from ...exact.arrays import Array
from ...floating.faces import Face
from ...floating.form import FloatBox
from ..engines.faces import ACCURATE, DENOMINATOR, Faces
from ..model.entries import EntryBlock
from ..model.floats import FloatModel
from .certificate import pairs, written
from .propagation import Propagation


class ProvedFaces:
    """A vector that the equations give is only used if a combination of them shows that to the checker."""

    def __init__(self, program: FloatModel, box: FloatBox, tree: BoxTree, propagation: Propagation) -> None:
        self._program, self._tree, self._propagation = program, tree, propagation
        self._numbers, self._rows = list(program.layout.blocks), dict[tuple[int, bytes], list[list[Any]]]()
        self._faces = Faces(program, box, self._is_shown)

    def _is_shown(self, block: EntryBlock, v: Array) -> bool:
        form = self._program.form
        span = form.cones.blocks[block.number][1]
        slopes = form.matrix[span].T @ np.outer(v, v).ravel()
        guesses = lsqr(form.matrix[form.cones.equations].T, -slopes, atol=ACCURATE, btol=ACCURATE)[0].tolist()
        weights = (mx.scalar(Fraction(guess).limit_denominator(DENOMINATOR)) for guess in guesses)
        self._rows[block.number, v.tobytes()] = [[k, written(weight)] for k, weight in enumerate(weights) if weight]
        try:
            self._tree.derive({"blocks": [self.term(block.number, v, [])]}, self._tree.open[-1])
        except RejectedError:
            return False
        return True

    def term(self, block: int, v: Array, free: list[list[Any]]) -> dict[str, Any]:
        rows = self._rows.get((block, v.tobytes()))
        return {"block": self._numbers[block], "kernel": pairs(v), "free": free} | ({"rows": rows} if rows else {})

    def narrowed(self, current: Callable[[], FloatBox]) -> Face | None:
        """The face once no entry of M(x)·v is left that can vanish only at an end of its range. `current` gives the checker's box."""
        while self._tree.open[-1] is not None:
            face, changed = self._faces.of(box := current()), set[int]()
            for block in self._program.entry_blocks if face else ():
                ends = block.at(box.lower), block.at(box.upper)
                low, high = np.minimum(*ends), np.maximum(*ends)
                for v in face.kernels[block.number].T if face and block.number in face.kernels else ():
                    rising, falling = np.maximum(v, 0), np.minimum(v, 0)
                    least, most = low @ rising + high @ falling, high @ rising + low @ falling
                    signs = ((most <= 0) & (least < 0)) * 1 - ((least >= 0) & (most > 0))
                    if signs.any() and (exact_box := self._tree.open[-1]) is not None:
                        multiplier = {"blocks": [self.term(block.number, v, pairs(signs))]}
                        changed |= self._propagation.apply(self._tree.derive(multiplier, exact_box), multiplier)
            if not changed:
                return face
            self._propagation.after(changed)
        return None
