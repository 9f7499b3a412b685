"""The answer to a question about one example."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import markup


@dataclass(frozen=True)
class Verdict:
    """`status` is "proved", "refuted" (with a `witness`) or "undecided". It counts as true only if it is proved.

    `certificate` holds what the proof rests on, where there is something to show. A verdict on total dual integrality
    has the matrices that it judged as `generators`.
    """

    status: str
    reason: str
    witness: Any = None
    certificate: Any = field(default=None, repr=False)
    generators: Sequence[Any] | None = field(default=None, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"

    def _repr_html_(self) -> str:
        witness = [] if self.witness is None else [("witness", markup.brief(self.witness))]
        facts: list[tuple[str, str | list[str]]] = [("reason", self.reason), *witness]
        if self.generators and len(self.generators[0]) <= markup.MAX_ORDER:
            facts.append(("generators", [markup.brief(matrix) for matrix in self.generators]))
        return markup.card("Verdict", self.status, facts)
