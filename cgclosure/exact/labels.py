"""The labels of pandas' series and data frames, which are recognised without importing pandas.

Where two inputs both have labels, those say which entries belong together. Otherwise positions do.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ..errors import InputError

Labels = Sequence[Hashable] | None


def is_pandas(values: object) -> bool:
    return hasattr(values, "iloc")


def labels_of(values: Any, axis: int = 0) -> list[Hashable] | None:
    """Those of the rows, or with the axis -1 of the last axis. The numbers 0, 1, ... in order count as none."""
    labels = list(values.axes[axis]) if is_pandas(values) else []
    return None if labels == list(range(len(labels))) else labels


def aligned(values: Any, labels: Labels, where: str, axis: int = 0) -> Any:
    """A dictionary, series or data frame in the order of the labels. Anything else stays as it is."""
    if labels is None or not (isinstance(values, Mapping) or is_pandas(values)):
        return values
    own = list(values) if isinstance(values, Mapping) else list(values.axes[axis])
    if is_pandas(values) and labels_of(values, axis) is None and set(own) != set(labels):
        return values
    order = _order(own, labels, where)
    if isinstance(values, Mapping):
        return [values[own[k]] for k in order]
    return values.take(order, axis=axis % values.ndim)


def _order(own: Sequence[Hashable], labels: Sequence[Hashable], where: str) -> list[int]:
    """A file gives the labels of columns as text, so 1 and "1" are taken as the same if nothing else fits."""
    if list(own) == list(labels):
        return list(range(len(own)))
    for key in (lambda label: label, str):
        place = {key(label): k for k, label in enumerate(own)}
        if len(own) == len(place) == len(labels) and place.keys() == set(map(key, labels)):
            return [place[key(label)] for label in labels]
    missing, extra = ([label for label in a if label not in b] for a, b in ((labels, set(own)), (own, set(labels))))
    fault = f"lacks the label {missing[0]!r}" if missing else f"has the unknown label {extra[0]!r}" if extra else ""
    raise InputError(f"{where} {fault or 'has a label twice'}")


def squared(matrix: Any, where: str, labels: Labels = None) -> Any:
    """A data frame with its columns in the order of its rows, and both in that of the labels."""
    if not is_pandas(matrix) or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return matrix
    matrix = aligned(matrix, labels, where)
    rows = list(matrix.index) if labels_of(matrix) or set(matrix.index) == set(matrix.columns) else labels
    return aligned(matrix, rows, f"the header of {where}", -1)


def square_labels(matrix: Any) -> list[Hashable] | None:
    """Those of a matrix once it is `squared`."""
    matrix = squared(matrix, "the matrix")
    return labels_of(matrix) or labels_of(matrix, -1)


def by_names(values: Any, names: Sequence[str], where: str) -> Any:
    """A series in the order of the variables, if any of its labels names one."""
    is_named = not set(names).isdisjoint(map(str, labels_of(values) or ())) or isinstance(values, Mapping)
    return aligned(values, names, where) if is_named else values
