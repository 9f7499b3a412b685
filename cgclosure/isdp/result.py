"""What a solver returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

from .. import markup
from ..errors import InputError, UndecidedError
from ..runtime import files
from .proof.certificate import Certificate
from .search import STOPPED


def finite(value: Any) -> float | int | None:
    """A number as JSON holds it."""
    if value is None or isinstance(value, int):
        return value
    return float(value) if math.isfinite(value) else None


class Continuation:
    """The way on for a search that a limit has stopped. It stays in its process: a copy or a pickle of it is None."""

    def __init__(self, resume: Callable[[float | None, int | None], Any]) -> None:
        self.resume = resume

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


@dataclass(frozen=True)
class Result:
    """The outcome of a solve, in the sign and with the offset of the user's model.

    `status` is optimal, infeasible, unbounded, cutoff, time_limit, node_limit, interrupted or unknown. `exact` says that the
    solution was checked in exact arithmetic; otherwise it holds to 1e-9 of its terms. docs/guarantees.md explains
    `bound`. `reason` tells of any number that was not taken at face value. `cuts` counts the cuts by family, and
    `history` lists (seconds, objective, bound).
    """

    status: str
    objective: int | Fraction | float | None
    bound: float
    x: list[Any] | None = field(default=None, repr=False)
    nodes: int = 0
    seconds: float = 0.0
    cuts: dict[str, int] = field(default_factory=dict)
    exact: bool = False
    reason: str | None = None
    history: tuple[tuple[float, float | None, float], ...] = field(default=(), repr=False)
    _scale: float = field(default=0.0, repr=False, compare=False, kw_only=True)
    _proof: Certificate | str | None = field(default=None, repr=False, compare=False, kw_only=True)
    _continuation: Continuation | None = field(default=None, repr=False, compare=False, kw_only=True)

    @classmethod
    def unread(cls, reason: str, certify: bool) -> Self:
        """That of a run whose time was over before it had a model. Not even the sign of the bound is known."""
        return cls("time_limit", None, math.nan, reason=reason, _proof=reason if certify else None)

    def resume(self, time_limit: float | None = None, node_limit: int | None = None) -> Self:
        """Go on with a search that a limit or Ctrl-C has stopped. The new result counts all its nodes and seconds.

        A search that has ended returns this result. Only the process that started a search can resume it.

        Args:
            time_limit, node_limit: The further seconds and nodes. By default there is no limit.

        >>> stopped = cg.solve(cg.models.generate("connectivity_tree", 5), node_limit=1)
        >>> stopped.status, stopped.resume().status
        ('node_limit', 'optimal')
        """
        if self.status not in STOPPED:
            return self
        if self._continuation is None:
            raise InputError("this result does not hold its search, as after pickling; solve the problem again")
        result: Self = self._continuation.resume(time_limit, node_limit)
        return result

    def certificate(self, path: files.PathLike | None = None) -> dict[str, Any] | None:
        """Write the proof of a solve with `certify=True`, which `cgclosure.verify` checks. Without a path it is returned.

        Raises UndecidedError, with the reason, if no proof could be made.

        Args:
            path: The JSON file. It is gzipped if its name ends in `.gz`.

        >>> result = cg.solve(cg.Problem([2, -1], cg.examples.example1(), maximize=True), certify=True)
        >>> cg.verify(result.certificate()).reason
        'the optimum is 6'
        """
        if self._proof is None:
            raise InputError("there is no certificate, since the solve was not asked for one: pass certify=True")
        if isinstance(self._proof, str):
            raise UndecidedError(f"there is no certificate: {self._proof}")
        if path is None:
            return self._proof.document()
        files.write(path, self._proof.chunks())
        return None

    def _certified(self) -> dict[str, Any] | None:
        proof = self._proof
        return (
            {key: proof.head[key] for key in ("lower", "upper", "infeasible")}
            if isinstance(proof, Certificate)
            else None
        )

    @property
    def gap(self) -> float:
        """|objective - bound| relative to |objective|; inf without a solution.

        Where `reason` says that the optimum is zero within an absolute gap, it is relative to the size of the data.
        """
        if self.objective is None:
            return math.inf
        distance = abs(float(self.objective) - self.bound)
        size = max(abs(float(self.objective)), self._scale)
        return distance and (distance / size if size else math.inf)

    def to_json(self) -> dict[str, Any]:
        """The object that the command line prints with `--json`."""
        return {
            "status": self.status,
            "objective": finite(self.objective),
            "bound": finite(self.bound),
            "gap": finite(self.gap),
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
            "cuts": self.cuts,
            "exact": self.exact,
            "reason": self.reason,
            **({} if self._proof is None else {"certified": self._certified()}),
            "x": None if self.x is None else list(map(finite, self.x)),
        }

    def facts(self) -> list[tuple[str, str]]:
        """The lines of a summary."""
        lines = [("status", self.status + (f" ({self.reason})" if self.reason else ""))]
        if self.objective is not None:
            check = "checked exactly" if self.exact else "feasible to 1e-9"
            lines.append(
                (
                    "objective",
                    f"{self.objective if isinstance(self.objective, int) else f'{float(self.objective):.10g}'} (solution {check})",
                )
            )
        if math.isfinite(self.bound):
            lines.append(
                ("bound", f"{self.bound:.10g}" + (f" (gap {self.gap:.2%})" if self.objective is not None else ""))
            )
        if isinstance(self._proof, Certificate):
            lines.append(("certified", self._proof.claim))
        lines.append(("effort", f"{self.nodes} nodes, {self.seconds:.2f} s"))
        return [*lines, ("cuts", ", ".join(f"{count} {family}" for family, count in self.cuts.items()) or "none")]

    def _repr_html_(self) -> str:
        values = getattr(self, "tour", None) or self.x
        solution = [] if values is None else [("x" if self.x else "tour", markup.brief(values[:100]))]
        return markup.card("Result", self.status.replace("_", " "), [*self.facts()[self.reason is None :], *solution])

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {value}" for name, value in self.facts())
