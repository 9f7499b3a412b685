"""An instance as a certificate states it."""

from __future__ import annotations

import math
from typing import Any

from ..exact import matrices as mx
from ..exact.numbers import rational
from ..isdp.proof.certificate import written
from .instance import Instance


def stated(instance: Instance) -> dict[str, Any]:
    n, given = instance.n, instance.given
    is_complete = len(instance.paths) * (1 + instance.symmetric) == math.perm(n, 3)
    head = {"nodes": n, "symmetric": instance.symmetric, "triples": "all" if is_complete else instance.paths.tolist()}
    if isinstance(given, str):
        return head | {"costs": given, "points": [[written(mx.scalar(v)) for v in p] for p in instance.points or ()]}
    costs = given.tolist()
    known = {v: written(mx.scalar(rational(v))) for v in set(costs)}
    return head | {"costs": [known[v] for v in costs]}
