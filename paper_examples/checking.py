"""What the scripts share: two ways to report a check, and small families to enumerate."""

import itertools

import numpy as np


def _report(label, text, holds):
    if not holds:
        raise AssertionError(f"NOT confirmed: {text}")
    print(f"{label}: {text}")


def confirm(text, holds):
    _report("confirmed", text, holds)


def counterexample(text, holds):
    """A case in which a hypothesis is missing, or in which the statement is wrong as printed."""
    _report("counterexample", text, holds)


def refuted(verdict):
    """An undecided verdict is false too, but is no counterexample."""
    return verdict.status == "refuted"


def tours(n):
    return [(0, *rest) for rest in itertools.permutations(range(1, n))]


def covers(n):
    """The cycle covers without loops, as lists of successors."""
    return [p for p in itertools.permutations(range(n)) if all(i != j for i, j in enumerate(p))]


def binary_matrices(n, diagonal=None):
    """The symmetric 0/1 matrices, all or those with a given diagonal."""
    places = np.triu_indices(n, 0 if diagonal is None else 1)
    for bits in itertools.product((0, 1), repeat=len(places[0])):
        matrix = np.zeros((n, n), dtype=int) if diagonal is None else np.diag(diagonal) * 1
        matrix[places] = matrix.T[places] = bits
        yield matrix
