"""Each kind of cut against its definition."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import cgclosure as cg
from cgclosure.closure import cuts, steps
from cgclosure.cuts import core, sets
from cgclosure.geometry.facts import facts_of
from cgclosure.lmi.reduction import Reduction
from tests.support import exact as fractions
from tests.support import from_matrix, proves, verified


@pytest.mark.parametrize("size", [3, 2**31, 2**40, 2**61])
def test_the_inequality_of_a_multiplier_does_not_overflow(size):
    places, values = (np.array([0, 1, 1, 0]), np.array([0, 1, 0, 1])), np.array([size, size, 2, -2])
    constraint = core.Constraint(places, np.array([4, 4, 7, 7]), values, lambda _: 5)
    found = constraint.inequality(core.Table(np.array([[size, 1], [1, size]])))
    assert (found.indices.tolist(), found.values.tolist(), found.rhs) == ([4], [2 * size * size], 5)


@pytest.mark.parametrize("seed", range(40))
def test_rounding_follows_its_definition(seed):
    rng = random.Random(seed)
    c, d = [rng.randint(-3, 3) * 2 for _ in range(3)], Fraction(rng.randint(-30, 30), 4)
    factor, divisor = Fraction(rng.randint(1, 5), rng.randint(1, 5)), math.gcd(*c) or 1
    if any(c):
        cut = core.strongest_rounding(core.Inequality.of(c, d).times(factor))
        assert (cut.dense(3).tolist(), cut.rhs) == ([v // divisor for v in c], math.floor(d / divisor))
    weaker = core.rounded(core.Inequality.of(c, d), 3, nonnegative=True)
    assert (weaker.dense(3).tolist(), weaker.rhs) == ([v // 3 for v in c], math.floor(d / 3))
    with pytest.raises(cg.InputError, match=r"A_2,U⟩ = 3/2 \(from A\[1\]"):
        core.rounded(core.Inequality.of([2, 3, 5], d), 2)


@pytest.mark.parametrize("seed", range(10))
def test_each_set_rounds_to_its_best_point(seed):
    rng = random.Random(seed)
    for _ in range(30):
        c, low = tuple(rng.randint(-6, 6) * (1 + seed % 3) for _ in range(3)), [rng.randint(-2, 1) for _ in range(3)]
        high, d = [a + rng.choice([0, 1, 2, 5]) for a in low], Fraction(rng.randint(-40, 60), 2)
        for s, ends in (
            (cg.Box(low, high), (low, high)),
            ("binary", ([0] * 3, [1] * 3)),
            (cg.Binary, ([0] * 3, [1] * 3)),
        ):
            points = list(itertools.product(*(range(a, b + 1) for a, b in zip(*ends, strict=True))))
            best = max((v for p in points if (v := int(np.dot(c, p))) <= d), default=None)
            for each in (s, points, lambda *_, best=best: best):
                assert sets.as_set(each).floor(c, d) == best
            coarse = sets.box_floor(c, *ends, d, max_bits=1)
            assert coarse is None if best is None else best <= coarse <= d


@pytest.mark.parametrize(
    "call",
    [
        lambda: cg.Box([0, 2], [1, 1]),
        lambda: cg.Box([0], [1]).floor((1, 1), 1),
        lambda: cg.FiniteSet([(0, 0)]).floor((1,), 1),
        lambda: sets.as_set(lambda c, d: d + 1).floor((1,), Fraction(2)),
        lambda: sets.as_set(lambda c, d: "1/2").floor((1,), Fraction(2)),
    ],
)
def test_a_set_that_cannot_be_right_is_refused(call):
    with pytest.raises(cg.InputError):
        call()


def shadows():
    """The disc of radius 5/2: plain, and as a projection."""
    return cg.examples.disc("5/2"), cg.examples.ball("5/2", [0, 0, 0]).project([0, 1])


@pytest.mark.parametrize("c", [(1, 0), (3, 4), (-2, 7)])
def test_strongest_cuts_are_proved_and_sharp_and_floating_ones_are_not_proved(c):
    top = 2.5 * math.hypot(*c)
    for P in shadows():
        cut = P.strongest_cut(c)
        assert cut.proved and cut.reason is None and cut.inequality == (*c, math.floor(top)) and proves(P, cut)
        assert top <= cut.unrounded == pytest.approx(top, rel=1e-5)
    cut = shadows()[0].strongest_cut(c, exact=False)
    assert not cut.proved and "floating" in cut.reason and cut.inequality == (*c, math.floor(top))
    assert not shadows()[0].cut(cut.multiplier, exact=False).proved


@pytest.mark.parametrize("is_exact", [True, False])
def test_a_multiplier_must_be_psd_and_give_integers(is_exact):
    P = cg.Spectrahedron(np.diag([5, 3, 1]), [np.diag([1, -1, 0])])
    assert P.cut(np.diag([1.5, 0.5, 0]), exact=is_exact).inequality == (1, 9)
    assert P.cut(np.diag([1.5, 0, 0]), exact=is_exact, nonnegative=True).inequality == (1, 7)
    for u, cause in ((np.diag([1.5, 0, 0]), "not an integer"), (np.diag([9, 2, -0.5]), "not PSD")):
        with pytest.raises(cg.InputError, match=cause):
            P.cut(u, exact=is_exact)


def test_cuts_with_irrational_data():
    for root in (sympy.sqrt(2), sympy.pi / 2):
        P = from_matrix(lambda x, y, root=root: [[[3 * root - x]], [[5 - root * y]]])
        assert P.cut([[1, 0], [0, 0]]).inequality == (1, 0, 4)
        assert P.cut([[0, 0], [0, 1]], nonnegative=True).inequality == (0, 1, 5)
        for u in ([[0, 0], [0, 1]], [[-1, 0], [0, 0]]):
            with pytest.raises(cg.InputError):
                P.cut(u)


def test_a_cut_separates_the_point_that_it_is_asked_for():
    for P, rounded in itertools.product(shadows(), (False, True)):
        cut = P.eigenvector_cut([3, 2], rounded=rounded)
        assert cut.violation([3, 2]) > 0 and P.eigenvector_cut([2, 1], rounded=rounded) is None
        assert proves(P, cut) and math.gcd(*cut.c) == 1 if rounded else cut.rhs == cut.unrounded
    assert not shadows()[0].eigenvector_cut([3, 2], exact=False).proved


def test_the_cut_of_an_empty_set_has_its_multiplier():
    curved = from_matrix(lambda x, y: [[[1, x], [x, y]], [[-1 - y]]])
    for P in (curved, curved.project([0]), cg.Spectrahedron.from_inequalities([[1, 0], [-1, -1]])):
        cut = P.strongest_cut([1] * P.ambient_dim)
        assert cut.proved and cut.inequality == (0,) * P.ambient_dim + (-1,) and proves(P, cut)
    weak = from_matrix(lambda x, y: [[[0, 1], [1, x]], [[y]]]).strongest_cut([1, 1])
    assert weak.inequality == (0, 0, -1) and "facial reduction" in weak.reason and weak.unrounded == -1


def test_a_multiplier_for_emptiness_is_sought_if_facial_reduction_gives_none(monkeypatch):
    P = cg.Spectrahedron([[-1, 0], [0, 1]], [[[0, 1], [1, 0]]])
    monkeypatch.setattr(Reduction, "farkas", lambda _: {(0, 0): 1, (1, 1): -1})
    cut = P.strongest_cut([1])
    assert cut.reason is None and proves(P, cut)


@pytest.mark.parametrize("room", [Fraction(1, 10), Fraction(1, 10**6), Fraction(1, 10**40)])
def test_a_shortened_multiplier_still_does_its_job(room):
    P, tiny = cg.Spectrahedron([[3, 1], [1, 2]], [[[1, 0], [0, 0]]]), Fraction(1, 3**99)
    lmi, u = facts_of(P).lmi, {(0, 0): 1, (1, 0): tiny - Fraction(3, 7), (1, 1): Fraction(2, 7)}
    below = core.bound_of(lmi.pencil, u) + room
    short = lmi.floats.corrector.shortened(u, (1,), below)
    c, d = core.row_of(lmi.pencil, short)
    assert lmi.is_psd(short) and c == 1 and d < below
    assert short != u or room < 1e-30


def test_evident_cuts_follow_from_their_multipliers():
    P = from_matrix(
        lambda x, y, z: [[[3 - 2 * x, y], [y, 4 + 2 * x]], [[7 - 3 * y]], [[z - x]], [[1]]], "x y z"
    ).project([0, 1])
    found = list(steps.evident(facts_of(P).lmi))
    assert [step.row for step in found] == [(1, 0, 1), (-1, 0, 2), (0, 1, 2), (0, -1, 3), (0, 1, 3)]
    for step in found:
        cut = cuts.published(facts_of(P).lmi, step.row, step.multiplier)
        assert (
            step.depth == 1 and proves(P, cut) and (fractions(cut.multiplier) * fractions(P.C)).sum() == cut.unrounded
        )


def test_chains_of_cuts_pass_the_checker():
    antihole = cg.examples.theta_body(7, [(i, j) for i in range(7) for j in range(i) if 1 < i - j < 6])
    assert verified(antihole.project(range(7)).rank_certificate()).rank == 1
    P = cg.Spectrahedron.from_inequalities([[-1, 0, 0], [1, -4, 0], [1, 4, 4]])
    lifted = from_matrix(lambda x, y, z: [[[x]], [[4 * y - x - z]], [[4 - x - 4 * y]], [[z]]], "x y z").project([0, 1])
    for c, d in (([1, 0], 1), ([1, 2], 2), ([1, 4], 4), ([1, 0], "3/2")):
        assert verified(lifted.rank_certificate(None, c, d)).rank == P.inequality_rank(c, d)


def test_a_weighted_step_of_a_chain_adds_up():
    lmi = facts_of(cg.examples.ball("5/2", [0, 0, 0]).project([0, 1])).lmi
    chain = steps.Strengthened(lmi, [steps.strongest_step(lmi, (1, 0))])
    found = chain.lmi.estimate((3, 1))  # 15/2, at (2, 3/2)
    assert chain.below((3, 1), 7, found) is None and chain.below((3, 1), 8, None) is None
    level = Fraction(38, 5)
    for step in (chain.below((3, 1), level, found), chain.unfolded(steps.strongest_step(chain.lmi, (3, 1)))):
        (*c, d), ((earlier, weight),) = core.row_of(lmi.pencil, step.multiplier), step.weights
        assert (c[0] + weight, *c[1:]) == (3, 1, 0) and earlier.row == (1, 0, 2) and step.depth == 1 + step.rounded
        assert d + 2 * weight < 8 if step.rounded else d + 2 * weight <= step.row[-1] < level


def test_how_a_cut_and_a_refusal_read():
    P = cg.Spectrahedron([[2, 0], [0, 1]], [[[0, 1], [1, 0]]])
    assert repr(P.strongest_cut([1])) == "Cut(c=(1,), rhs=1, proved=True)"
    assert "U = " in P.strongest_cut([1])._repr_latex_() and "U = " not in cg.Cut((1,), 1)._repr_latex_()
    with pytest.raises(cg.InputError, match=r"for v = \[0, -?1\]"):
        P.cut([[1, 0], [0, -1]])
    least = np.linalg.eigh([[2, -3], [-3, 1]])[1][:, 0]
    assert np.array(P.eigenvector_cut([3]).multiplier, float) == pytest.approx(np.outer(least, least), abs=1e-5)


def test_the_floating_cut_of_an_empty_set_is_a_contradiction():
    empty = cg.Spectrahedron([[-1, 0], [0, -1]], [[[1, 0], [0, -1]]])
    cut = empty.strongest_cut([1], exact=False)
    assert cut.inequality == (0, -1) and not cut.proved
