"""The exceptions that cgclosure raises on purpose."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """The input is malformed, past a limit, or fails a hypothesis. The message names the cause.

    >>> cg.examples.disc("wide")
    Traceback (most recent call last):
    cgclosure.errors.InputError: the radius is 'wide', not a finite number such as 3, -0.25 or "3/5"
    """


class UnboundedError(InputError):
    """The operation needs a bounded set or direction.

    >>> cg.examples.parabola().integer_points()
    Traceback (most recent call last):
    cgclosure.errors.UnboundedError: the spectrahedron is unbounded, so its integer points cannot be listed; give a window
    """


class UndecidedError(RuntimeError):
    """Exact arithmetic could confirm neither answer. The message gives the reason.

    If a rank stays undecided, the error has its bounds as `lower` and `upper`.

    >>> cg.hilbert_basis([(1, 0), (1, 10**9)])
    Traceback (most recent call last):
    cgclosure.errors.UndecidedError: the Hilbert basis is past the limit of 10000000 elements
    """


class TimeLimitError(UndecidedError):
    """The time limit passed before the question was settled."""


def attempt(step: Callable[[], T]) -> T | None:
    """The result, or None if the step cannot decide. A time limit still ends the computation."""
    try:
        return step()
    except TimeLimitError:
        raise
    except (UndecidedError, OverflowError):
        return None


class RankError(UndecidedError):
    """A rank was not proved. It is at least `lower`, and at most `upper` unless that is None."""

    def __init__(self, subject: str, lower: int, upper: int | None, reason: str) -> None:
        super().__init__(subject, lower, upper, reason)
        self.subject, self.lower, self.upper, self.reason = subject, lower, upper, reason

    def __str__(self) -> str:
        most = "" if self.upper is None else f" and at most {self.upper}"
        return f"{self.subject} is at least {self.lower}{most}, and was not proved: {self.reason}"
