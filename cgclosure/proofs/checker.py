"""The certificate checker. It searches for nothing, uses no floating-point result, and imports only `exact`.

docs/certificates.md gives the format and the argument that these checks amount to a proof.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..display import markup
from ..errors import InputError, TimeLimitError, UndecidedError
from . import closures, optima, ranks, strengthened
from .reading import RejectedError, require, vector
from .sets import DenseSet, SparseSet

FORMAT = "cgclosure-certificate"
VERSIONS = (1, 2, 3, 4)


class DamagedError(InputError):
    """The file broke off, or stopped being JSON, while its tree was read."""


@dataclass(frozen=True)
class Verification:
    """Whether a certificate is `valid`, and as `reason` what it proves or why it fails.

    A proved Chvátal rank is in `rank`, and proved bounds on an optimum are in `lower` and `upper`.
    """

    valid: bool
    reason: str
    rank: int | None = None
    lower: Fraction | None = None
    upper: Fraction | None = None

    def __bool__(self) -> bool:
        return self.valid

    def _repr_html_(self) -> str:
        return markup.card("Certificate", "valid" if self.valid else "REJECTED", [("reason", self.reason)])


def _check(document: dict[str, Any]) -> Verification:
    if str(document["version"]) == "3":
        reason, lower, upper = optima.check(document, document["tree"])
        return Verification(True, reason, None, lower, upper)
    if str(document["version"]) == "1":
        start = DenseSet(document["spectrahedron"], document.get("reductions", []))
        return Verification(True, *closures.check(document, start, None))
    shadow = SparseSet(document["set"], document["points"])
    row = vector(document["inequality"], "the inequality", shadow.m + 1) if "inequality" in document else None
    if str(document["version"]) == "4":
        require(document["kind"] == "strengthened", "the kind is unknown")
        return Verification(True, *strengthened.check(document, shadow, row))
    require(document["kind"] in ("closures", "rank"), "the kind is unknown")
    return Verification(True, *(closures if document["kind"] == "closures" else ranks).check(document, shadow, row))


def check(document: Any) -> Verification:
    """Check a parsed certificate. Its `tree` may be an iterator. What is no certificate of a known version is an InputError."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'not a certificate: the key "format" must be "{FORMAT}"')
    if str(document.get("version")) not in map(str, VERSIONS):
        raise InputError(
            f"the certificate has version {str(document.get('version'))[:20]}, but this release reads versions up to {VERSIONS[-1]}"
        )
    try:
        return _check(document)
    except (TimeLimitError, DamagedError):
        raise
    except KeyError as error:
        return Verification(False, f"the key {error} is missing")
    except (RejectedError, UndecidedError, ValueError) as error:
        return Verification(False, str(error))
    except (TypeError, AttributeError, IndexError) as error:
        return Verification(False, f"an entry has the wrong type ({error})")
