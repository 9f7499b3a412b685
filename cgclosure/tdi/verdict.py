"""The answer to a question about one example."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..display import markup


@dataclass(frozen=True)
class Verdict:
    """`status` is "proved", "refuted" (with a `witness`) or "undecided". It counts as true only if it is proved.

    `certificate` holds what the proof rests on, where there is something to show.
    """

    status: str
    reason: str
    witness: Any = None
    certificate: Any = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"

    def _repr_html_(self) -> str:
        witness = [] if self.witness is None else [("witness", markup.brief(self.witness))]
        return markup.card("Verdict", self.status, [("reason", self.reason), *witness])
