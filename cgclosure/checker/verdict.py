"""The certificate checker. It searches for nothing, uses no floating-point result, and imports only `exact`.

docs/certificates.md gives the format and the argument that these checks amount to a proof.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .. import markup
from ..errors import InputError, TimeLimitError, UndecidedError
from ..runtime import files
from . import closures, optima, ranks, strengthened, symmetry
from .reading import RejectedError, require, vector
from .sets import DenseSet, SparseSet

FORMAT = "cgclosure-certificate"
VERSIONS, OPTIMA = (1, 2, 3, 4, 5, 6), (3, 5)
"""All, and those that hold optima."""

KINDS = {2: ("closures", "rank"), 4: ("strengthened",), 6: ("closures", "rank", "strengthened")}


class DamagedError(InputError):
    """The file broke off, or stopped being JSON, while its tree was read."""


@dataclass(frozen=True)
class Verification:
    """Whether a certificate is `valid`, and as `reason` what it proves or why it fails.

    A proved rank is in `rank`. Its `rank_kind` is "chvatal" for the Chvátal rank of the set, "inequality" for that of one
    inequality, and "s-cg" or "s-cg inequality" for the same with S-CG cuts. Proved bounds on an optimum are in `lower` and
    `upper`. No text of the certificate is ever part of the reason.
    """

    valid: bool
    reason: str
    rank: int | None = None
    lower: Fraction | None = None
    upper: Fraction | None = None
    rank_kind: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def _repr_html_(self) -> str:
        return markup.card("Certificate", "valid" if self.valid else "REJECTED", [("reason", self.reason)])


def _of_rank(reason: str, rank: int | None, kind: str) -> Verification:
    return Verification(True, reason, rank, rank_kind=None if rank is None else kind)


def _check(document: dict[str, Any], version: int) -> Verification:
    if version in OPTIMA:
        reason, lower, upper = optima.check(document, document["tree"])
        return Verification(True, reason, None, lower, upper)
    if version == 1:
        start = DenseSet(document["spectrahedron"], document.get("reductions", []))
        return _of_rank(*closures.check(document, start, None), "chvatal")
    later = {key: document.get(key, []) for key in ("reductions", "rays") if version == 6}
    whole, kind = SparseSet(document["set"], document["points"], **later), document["kind"]
    row = vector(document["inequality"], "the inequality", whole.m + 1) if "inequality" in document else None
    require(kind in KINDS[version], "the kind is unknown")
    if kind == "strengthened":
        return _of_rank(*strengthened.check(document, whole, row), "s-cg" if row is None else "s-cg inequality")
    if version == 6:
        whole.group = symmetry.group(document.get("symmetry", []), whole)
    reason, rank = (closures if kind == "closures" else ranks).check(document, whole, row)
    return _of_rank(reason, rank, "chvatal" if row is None else "inequality")


def version_of(document: Any) -> int:
    """What is no certificate of a known version is an InputError."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'not a certificate: the key "format" must be "{FORMAT}"')
    return files.version(document.get("version"), VERSIONS, "the certificate")


def check(document: Any) -> Verification:
    """Check a parsed certificate. Its `tree` may be an iterator."""
    version = version_of(document)
    try:
        return _check(document, version)
    except (TimeLimitError, DamagedError):
        raise
    except KeyError as error:
        return Verification(False, f"the key {error} is missing")
    except (RejectedError, UndecidedError) as error:
        return Verification(False, str(error))
    except (ValueError, TypeError, AttributeError, IndexError, ArithmeticError):  # their messages may quote the file
        return Verification(False, "an entry has the wrong type or size")
