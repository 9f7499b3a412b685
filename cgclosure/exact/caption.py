"""What a polyhedron is called in displays and pictures."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from typing import Literal

Notation = Literal["text", "latex", "html"]

_SUB = {"text": "_{}", "latex": "_{}", "html": "<sub>{}</sub>"}
_POWER = {"text": "^({})", "latex": "^{{({})}}", "html": "<sup>({})</sup>"}


@dataclass(frozen=True)
class Caption:
    """`names` and `title` are those of the set that it came from, and `letter` stands for that set.

    `S` is the set of an S-CG closure. `part` marks what is not a whole closure: the integer hull, a closure within a window,
    or one that only the directions of a set Z cut.
    """

    names: tuple[str, ...] | None = None
    title: str | None = None
    letter: str = "P"
    S: Container[tuple[int, ...]] | None = None
    part: Literal["hull", "window", "Z"] | None = None

    def symbol(self, round: int | None = None, notation: Notation = "text") -> str:
        if self.part == "Z":
            return rf"\mathrm{{cl}}({self.letter}, Z)" if notation == "latex" else f"cl({self.letter}, Z)"
        if self.part == "hull":
            return self.letter + _SUB[notation].format("I")
        symbol = self.letter + _SUB[notation].format("S") * (self.S is not None)
        symbol += _POWER[notation].format(round) * bool(round)
        return symbol + (r" \cap W" if notation == "latex" else " ∩ W") * (self.part == "window")
