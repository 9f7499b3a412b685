"""Separation from the closure when floats propose badly, against the cuts of all short directions."""

import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import cgclosure as cg
from cgclosure.closure import bodies, separation
from tests.support import SAMPLES


def polygon(seed):
    rng = random.Random(seed)
    return [tuple(Fraction(rng.randrange(-20, 21), rng.choice([3, 4, 7])) for _ in range(2)) for _ in range(4)]


def enumerated(corners, norm=45):
    directions = [c for c in itertools.product(range(-norm, norm + 1), repeat=2) if math.gcd(*c) == 1]
    tops = np.array([[int(84 * v) for v in p] for p in corners]) @ np.array(directions).T
    return cg.Polyhedron(np.column_stack([directions, tops.max(axis=0) // 84]))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("share", [1, 0.01])
def test_a_box_that_floats_make_too_small_is_enlarged(seed, share, monkeypatch):
    monkeypatch.setattr(separation, "gauges", lambda *data: share * bodies.gauges(*data))
    monkeypatch.setattr(separation, "CHUNK", 2 if share == 1 else separation.CHUNK)
    rows = np.array(cg.Polyhedron.from_vertices(polygon(seed)).facets)
    P = cg.Spectrahedron.from_inequalities(rows[:, :-1], rows[:, -1])
    closure = P.closure()
    assert closure.proved and cg.verify(P.certificate(rounds=1))
    assert closure.vertices == enumerated(polygon(seed)).vertices


@pytest.mark.parametrize(("name", "value"), [("CHUNK", 4), ("MAX_PAIRS", 1), ("WITNESSES", 1), ("LARGE_BOX", 0)])
def test_the_sizes_of_the_pieces_do_not_matter(name, value, monkeypatch):
    expected = cg.examples.example1().closure().vertices
    monkeypatch.setattr(separation, name, value)
    P = cg.examples.example1()
    assert P.closure().vertices == expected and cg.verify(P.certificate())


def test_a_tie_that_is_not_settled_proves_nothing(monkeypatch):
    challenge = bodies.Body.challenge
    monkeypatch.setattr(bodies.Pool, "best", lambda pool, _: pool.points[:1])

    def undecided(body, direction, level):
        answer = challenge(body, direction, level)
        return answer if isinstance(answer, bodies.Found) else None

    monkeypatch.setattr(bodies.Body, "challenge", undecided)
    closure = cg.examples.example1().closure()
    assert not closure.proved and "integer to many digits" in closure.reason


def test_an_irrational_witness_is_kept():
    stored = json.loads((SAMPLES / "formats" / "certificate-v1-algebraic.json").read_text())["spectrahedron"]
    assert cg.verify(cg.Spectrahedron(stored["C"], stored["A"]).certificate()).rank == 2
