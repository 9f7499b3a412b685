"""What the checks share."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

from ..closure.result import Closure
from ..errors import UndecidedError
from ..exact.numbers import IntVector, int_vector, items
from ..geometry.facts import facts_of
from ..lmi.lmi import Lmi
from ..runtime import budget
from ..tdi.verdict import Verdict

Arguments = ParamSpec("Arguments")


def or_undecided(check: Callable[Arguments, Verdict]) -> Callable[Arguments, Verdict]:
    """Turn a time limit, Ctrl-C or a question out of reach into an undecided verdict."""

    @functools.wraps(check)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Verdict:
        try:
            return check(*arguments, **options)
        except budget.STOPS as error:
            return Verdict("undecided", budget.reason(error))

    return guarded


def lmi_of(P: object) -> Lmi:
    return facts_of(P).plain_lmi


def proved(closure: Closure) -> Closure:
    if not closure.proved:
        raise UndecidedError(closure.reason)
    return closure


def directions(Z: Any, m: int) -> list[IntVector]:
    return list(dict.fromkeys(int_vector(b, f"Z[{k}]", m) for k, b in enumerate(items(Z, "Z"))))
