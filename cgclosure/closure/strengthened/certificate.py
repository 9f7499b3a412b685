"""Writing down the proof of S-CG closures and their rank, as a certificate of version 4."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...errors import UndecidedError
from ...exact import field
from ...exact.numbers import affine, texts
from ...exact.polyhedron import given_rows, homogeneous_vertices
from ...exact.sparse import Entries
from ..certificate import IRRATIONAL_MULTIPLIER, Document, head, written_entries, written_point
from .chain import Chain, Stage


def _round(chain: Chain, number: int, stage: Stage) -> Document:
    def multiplier(u: Entries) -> list[Any]:
        if not number:
            return written_entries(u)
        return texts([u.get((i, i), 0) for i in range(len(chain.stages[number - 1].cuts))])

    cuts = [
        {"c": list(cut.row[:-1]), "rhs": cut.row[-1], "multiplier": multiplier(cut.multiplier)}
        | ({} if cut.tilt is None else {"tilt": multiplier(cut.tilt)})
        for cut in stage.cuts
    ]
    survivors = [
        {"at": texts(affine(v)), "tree": list(map(_step, stage.search.proof(stage.before, v)))}
        for v in homogeneous_vertices(stage.inner)
        if stage.search is not None and v in stage.search.trees
    ]
    return {"cuts": cuts, "survivors": survivors}


def _step(step: tuple[Any, ...]) -> Any:
    return {"below": texts(step[0]), "beyond": texts(step[1])} if isinstance(step[0], tuple) else list(step)


def _document(chain: Chain, rounds: int, rank: int | None, row: Sequence[Fraction] | None) -> Document:
    S, stages = chain.S, chain.stages[:rounds]
    witnesses = stages[0].before.vertices
    points: list[Any] = [*chain.members, *witnesses]
    ends: Document = {}
    doubtful = [cut.multiplier for cut in stages[0].cuts if not any(cut.row[:-1])]
    if rank in (0, 1):
        found = chain.start([row] if row is not None else given_rows(stages[-1].outer))
        if not isinstance(found, list):
            points.append(field.point_of(found[: chain.lmi.m]))
            ends = {"outside": written_point(points[-1])}
        elif None in found:
            raise UndecidedError(f"the rank is 0, but {IRRATIONAL_MULTIPLIER}")
        else:
            doubtful += [u for u in found if u]
            ends = {"tight": [written_entries(u or {}) for u in found]}
    return {
        **head(chain.lmi, "strengthened", points, row, doubtful, 4),
        "S": {"lower": list(S.lower), "upper": list(S.upper)} if S.listed is None else {"points": S.table.tolist()},
        "members": list(map(list, chain.members)),
        "witnesses": texts(witnesses),
        "rounds": [_round(chain, number, stage) for number, stage in enumerate(stages)],
        "exact": all(stage.outer.proved for stage in stages),
        "rank": rank,
        **ends,
    }


def of_rank(chain: Chain, row: Sequence[Fraction] | None) -> Document:
    rank = chain.rank(row)
    return _document(chain, max(rank, 1), rank, row)


def of_closures(chain: Chain, rounds: int) -> Document:
    """Those of the first rounds, which must be proved, with the rank if they show it."""
    try:
        return of_rank(chain, None) if chain.is_last(chain.stages[rounds - 1]) else _document(chain, rounds, None, None)
    except UndecidedError:
        return _document(chain, rounds, None, None)
