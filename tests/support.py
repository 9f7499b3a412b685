"""Random inputs, and references that share no code with the package."""

import itertools
import json
import math
import os
import random
from fractions import Fraction
from pathlib import Path

import numpy as np

import cgclosure as cg

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"


def exact(values):
    return np.vectorize(Fraction, otypes=[object])(np.array(values, dtype=object))


def is_psd(matrix):
    """Symmetric elimination in Fractions."""
    a = exact(matrix)
    while len(a):
        if a[0, 0] < 0 or (a[0, 0] == 0 and a[0].any()):
            return False
        a = a[1:, 1:] - (np.outer(a[0, 1:], a[0, 1:]) / a[0, 0] if a[0, 0] else 0)
    return True


def slack(P, x):
    return exact(P.C) - sum(exact(a) * Fraction(v) for a, v in zip(P.A, x, strict=True))


def proves(P, cut):
    u = exact(cut.multiplier)
    coefficients = tuple((exact(a) * u).sum() for a in P.A)
    return is_psd(u) and coefficients == (*cut.c, *[0] * P.helpers) and math.floor((exact(P.C) * u).sum()) <= cut.rhs


def enumerate_points(P, radius):
    box = itertools.product(range(-radius, radius + 1), repeat=P.ambient_dim)
    return [x for x in box if is_psd(slack(P, x))]


def random_symmetric(rng, n, size=3, denominator=1):
    a = exact([[Fraction(rng.randint(-size, size), denominator) for _ in range(n)] for _ in range(n)])
    return np.triu(a) + np.triu(a, 1).T


def random_unimodular(rng, m, steps=6):
    t = exact(np.eye(m, dtype=int).tolist())
    for _ in range(steps if m > 1 else 0):
        i, j = rng.sample(range(m), 2)
        t[i] += rng.choice([-2, -1, 1, 2]) * t[j]
    return t[rng.sample(range(m), m)]


def random_spectrahedron(seed):
    """A set within [-4, 4]^m. Small integer data makes ties, flat sets and empty sets common."""
    rng = random.Random(seed)
    m, n = rng.choice([1, 2, 2, 2, 3]), rng.choice([2, 2, 3, 4])
    size, denominator = rng.choice([(1, 1), (2, 1), (3, 2), (9, 7)])
    constant = random_symmetric(rng, n, size, rng.choice([1, 2])) + exact(np.eye(n, dtype=int).tolist()) * rng.randint(
        0, 6
    )
    blocks = [(constant, [random_symmetric(rng, n, size, denominator) for _ in range(m)])]
    centre = [Fraction(rng.randint(-2, 2), rng.choice([2, 3])) for _ in range(m)]
    blocks.append(cg.examples.ball(Fraction(rng.randint(2, 6), 2), centre))
    if rng.random() < 0.3:
        row = [rng.randint(-2, 2) for _ in range(m)] + [Fraction(rng.randint(-2, 2), rng.choice([1, 1, 2]))]
        blocks.append(cg.Spectrahedron.from_inequalities([row, [-v for v in row]][: rng.randint(1, 2)]))
    return cg.Spectrahedron.from_blocks(blocks)


def congruent(P, t):
    return cg.Spectrahedron(t @ exact(P.C) @ t.T, [t @ exact(a) @ t.T for a in P.A])


def preimage(P, t, shift):
    """{y : t·y + shift in P}."""
    return cg.Spectrahedron(slack(P, shift), [sum(exact(a) * v for a, v in zip(P.A, col, strict=True)) for col in t.T])


def from_matrix(build, names="x y"):
    import sympy

    symbols = sympy.symbols(names, seq=True)
    return cg.Spectrahedron.from_sympy(sympy.diag(*map(sympy.Matrix, build(*symbols))), symbols)


def seeds(count):
    """A few by default. CGCLOSURE_SEEDS multiplies them for a longer run."""
    return range(count * int(os.environ.get("CGCLOSURE_SEEDS", 1)))


def cycle(n):
    return [(i, (i + 1) % n) for i in range(n)]


def theta(graph):
    return cg.examples.theta_body(graph).project(range(len(graph)))


def verified(certificate):
    """After a trip through JSON."""
    result = cg.verify(json.loads(json.dumps(certificate)))
    assert result.valid, result.reason
    return result
