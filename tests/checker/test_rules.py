"""The rules of the checker against their definitions, and at their edges."""

import itertools
import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import fmpq

import cgclosure as cg
from cgclosure.checker import optima, ranks, reading, strengthened
from cgclosure.checker.boxes import BoxTree
from cgclosure.checker.programs import Program
from cgclosure.checker.sets import Cuts, SparseSet, described_hull
from cgclosure.checker.tours import TourTree
from cgclosure.checker.triples import Triples
from tests.checker.refusals import edited
from tests.checker.test_refusals import (
    BINARY,
    FROM_0,
    INEQUALITY,
    TO_10,
    close,
    face,
    first_round,
    interval,
    optimum,
    triangle,
)

VERDICTS = {
    "certificate-v1-algebraic": "all 2 closures are exact, and the Chvátal rank is 2",
    "certificate-v1-rank0": "the closure is exact, and the Chvátal rank is 0",
    "certificate-v1-rank1": "the closure is exact, and the Chvátal rank is 1",
    "certificate-v2-algebraic": "all 2 closures are exact, and the Chvátal rank is 2",
    "certificate-v2-hull": "the closure is exact, and the Chvátal rank is 1",
    "certificate-v2-inequality": "all 4 closures are exact, and the rank of x1 <= 0 is 4",
    "certificate-v2-ladder": "the rank of x1 + x2 + x3 + x6 + x8 + x12 <= 4 is 2",
    "certificate-v2-projection": "all 2 closures are exact, and the Chvátal rank is 2",
    "certificate-v2-rank0": "the Chvátal rank is 0",
    "certificate-v2-rank1": "the Chvátal rank is 1",
    "certificate-v2-survivor": "the rank of 2 x1 + x2 - x5 - x8 + x9 + 2 x13 - x14 - x16 - x17 <= 4 is 3",
    "certificate-v2-tree": "the closure is exact; no rank is claimed",
    "certificate-v2-unbounded": "the closure is exact, and the Chvátal rank is 1",
    "certificate-v4-binary": "with S = {0,1}^2, all 2 S-CG closures are exact, and the S-CG rank is 2",
    "optimum-v3": "the optimum is 13/2",
    "optimum-v5": "the optimum is 62",
    "tour-v3": "the optimum is 34",
}


@pytest.mark.parametrize("name", VERDICTS)
def test_the_verdicts_on_the_stored_certificates(name):
    assert cg.verify(edited(name, [])).reason == VERDICTS[name]


def ranked(high, inequality, rank, steps, **claims):
    return interval(high, "rank", inequality=inequality, rank=rank, steps=steps, **claims)


def closure(high, rhs=10, **claims):
    return interval(high, "closures", rounds=[{"cuts": [FROM_0, TO_10 | {"rhs": rhs}], "faces": []}], **claims)


TIGHT = [FROM_0["multiplier"], TO_10["multiplier"]]


@pytest.mark.parametrize(
    ("true", "false"),
    [
        (closure("10999/1000"), closure(11)),
        (closure(10), closure("9999/1000")),
        (closure(10, rank=0, tight=TIGHT), closure("10001/1000", rank=0, tight=TIGHT)),
        (closure("21/2", rank=1, outside=["21/2"]), closure("21/2", rank=1, outside=[10])),
        (closure("21/2", rank=1, outside=["41/4"]), closure("21/2", rank=1, outside=[11])),
        (closure("21/2", rank=1, outside=["41/4"]), closure("21/2", rank=2, outside=["41/4"])),
        (closure("21/2", rank=1, outside=["41/4"]), closure("21/2", rank=-1, outside=["41/4"])),
        (closure("21/2", rank=1, inequality=[1, 10], outside=["41/4"]), closure("21/2", rank=1, inequality=[1, 10], outside=[11])),
        (ranked("21/2", [1, 10], 1, [TO_10], outside=["41/4"]), ranked(11, [1, 10], 1, [TO_10], outside=["41/4"])),
        (ranked(10, [2, 20], 0, [TO_10]), ranked("41/4", [2, 20], 0, [TO_10])),
        (ranked(-1, [1, -7], 0, [{"c": [0], "rhs": -1, "multiplier": [[0, 0, 1], [1, 1, 1]], "weights": []}]),
         ranked(0, [1, -7], 0, [{"c": [0], "rhs": 0, "multiplier": [[0, 0, 1], [1, 1, 1]], "weights": []}])),
        (ranked("21/2", [1, "21/2"], 0, [TO_10 | {"rhs": "21/2"}]), ranked(11, [1, "21/2"], 1, [TO_10 | {"rhs": "21/2"}], outside=[11])),
        (face([[0], [1]], basis=[[-1]], steps=[[2, 2]]), face([[0], [1]], basis=[[1]], steps=[[2, 1]])),
        (face([[0], [1]], basis=[[1]], steps=[[9000, 9000]]), face([["1/1000"], [1]], basis=[[1]], steps=[[2, 2]])),
        (face([[0], [1]], basis=[[1]], steps=[[2, 2]]), face([[0], ["999/1000"]], basis=[[1]], steps=[[2, 2]])),
        (optimum(0, close(objective=1)), optimum("1/1000", close(objective=1))),
        (optimum("-1/1000", close(objective=1), integer=False), optimum("1/1000", close(objective=1), integer=False)),
        (optimum(1, close(objective=1), low="1/2"), optimum(1, close(objective=1), low="1/2", integer=False)),
        (optimum(9, close(), low=4), optimum(9, close(), low=3)),
        (triangle(lower=3, tree=[["close"]]), triangle(lower="3001/1000", tree=[["close"]])),
        (triangle(upper=3), triangle(upper="2999/1000")),
        (first_round(BINARY, inequality=[3, 4, 4], rank=1, outside=["6/5", "17/20"]),
         first_round(BINARY, inequality=[3, 4, "3999/1000"], rank=1, outside=["6/5", "17/20"])),
        (first_round(BINARY, inequality=[-1, 0, "34/5"], rank=0, tight=[[[0, 0, 1]]]),
         first_round(BINARY, inequality=[-1, 0, "33/5"], rank=0, tight=[[[0, 0, 1]]])),
        (first_round(INEQUALITY, inequality=[1, 0, "3/2"], rank=1, outside=[2, "1/2"]),
         first_round(INEQUALITY, inequality=[1, 0, "1499/1000"], rank=1, outside=[2, "1/2"])),
    ],
)  # fmt: skip
def test_a_true_claim_passes_and_the_false_one_next_to_it_does_not(true, false):
    assert cg.verify(true).valid and not cg.verify(false).valid


@pytest.mark.parametrize("seed", range(25))
def test_the_steps_of_a_box_tree_keep_exactly_what_they_may(seed):
    rng = random.Random(seed)
    ends = [(a := rng.randint(-3, 1), a + rng.randint(0, 4)) for _ in range(3)]
    c, d = (
        [Fraction(rng.choice([-6, -4, -1, 2, 3, 6]), rng.choice([1, 3])) for _ in ends],
        Fraction(rng.randint(-9, 9), 2),
    )
    terms = [[j, str(v)] for j, v in enumerate([d, *c])]
    model = {"variables": [[*pair, True] for pair in ends], "objective": terms, "rows": [[terms, ">=", None]]}
    tree = BoxTree(program := Program(model | {"sense": "min", "blocks": []}))
    box = list(itertools.product(*(range(a, b + 1) for a, b in ends)))
    values = {x: d + np.dot(c, x) for x in box}
    feasible = [x for x in box if values[x] >= 0]
    assert [x for x in box if program.fault(list(map(fmpq, x))) is None] == feasible
    function = tree.derive({"rows": [[0, "2/3"]]}, None)
    cut, step = tree.cut(function), Fraction(str(program.step()))
    assert all((sum(v * (*x, 1)[j] for j, v in cut.items()) >= 0) == (x in feasible) for x in box)
    assert [Fraction(v) / step for v in c] == [cut[j] for j in range(3)] and math.gcd(cut[0], cut[1], cut[2]) == 1
    tree.claim(fmpq(seed, 4))
    level = Fraction(str(tree.level))
    assert level < Fraction(seed, 4) <= level + step and (level - d) % step == 0
    assert tree.refutes(function) == (not feasible)
    tree.narrow(function, range(3))
    assert (tree.open[-1] and list(tree.open[-1])) == (
        [np.min(feasible, 0).tolist(), np.max(feasible, 0).tolist()] if feasible else None
    )


def test_a_split_covers_its_box_and_continuous_bounds_are_rounded_outwards():
    tree = BoxTree(Program(optimum(0)["model"]))
    tree.take("split", 1, 1)
    assert [(box.lower[0], box.upper[0]) for box in tree.open] == [(2, 3), (0, 1)]
    tree = BoxTree(Program(optimum(0, integer=False, low=None)["model"]))
    for function in ({0: 3, -1: -1}, {0: -3, -1: 2}):
        tree.narrow(function, [0])
    (low, _), (high, _) = tree.open[-1]
    assert 0 < fmpq(1, 3) - low < fmpq(1, 2**60) and 0 < high - fmpq(2, 3) < fmpq(1, 2**60)


def test_guards_equations_and_factors():
    rows = [[[[0, -2], [1, 1]], "==", 2]]
    program = Program(optimum(0, rows=rows)["model"])
    solutions = [x for x in itertools.product(range(-1, 5), range(-1, 3)) if not program.fault(list(map(fmpq, x)))]
    assert solutions == [(0, 0), (1, 0), (2, 0), (2, 1), (3, 0)] and program.fault([fmpq(1, 2), fmpq(0)])
    assert cg.verify(optimum(0, ["split", 2, 0], close(objective=1), close(objective=1, rows=[[0, 1]]), rows=rows))
    tree = BoxTree(Program(edited("optimum-v3", [])["model"]))
    by_factor = tree.derive({"blocks": [{"block": 0, "weight": 3, "factor": [[1, 2], [-1, 3]]}]}, None)
    assert by_factor == tree.derive({"blocks": [{"block": 0, "entries": [[0, 0, 15], [1, 0, 15], [1, 1, 30]]}]}, None)
    assert by_factor == {-1: 360, 0: -30, 1: -75}  # times the common denominator 2


def all_triples(n, is_symmetric, costs, scale=1, **more):
    return {"nodes": n, "symmetric": is_symmetric, "triples": "all", "costs": costs} | more, fmpq(scale)


@pytest.mark.parametrize("kind", ["turn", "angle", "angle-distance"])
def test_costs_are_enclosed(kind):
    points = [(0, 0), (0.5, 0), (1.25, 0), (2, 3), (-1, 7), (4, -3)]
    triples = Triples(*all_triples(6, True, kind, 1000, points=points))
    for path, low, high in zip(triples.paths, triples.low, triples.high, strict=True):
        a, b, c = (mpmath.mpc(*points[v]) for v in path)
        angle = abs(mpmath.arg((c - b) / (b - a)))
        lengths, turn = abs(c - b) + abs(b - a), mpmath.ceil(10 * angle / mpmath.pi - 1e-9)
        cost = 1000 * {"turn": turn, "angle": 1000 * angle, "angle-distance": 4000 * angle + 50 * lengths}[kind]
        assert int(low) - 1e-6 <= cost <= int(high) + 1e-6 and high - low <= 2 * (kind != "turn")


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_each_cut_holds_for_all_tours_and_is_tight_at_one(is_symmetric):
    triples = Triples(*all_triples(6, is_symmetric, [1] * (120 >> is_symmetric)))
    tours = np.array([triples.along([0, *rest]) for rest in itertools.permutations(range(1, 6))])
    teeth = [[0, 1], [1, 2], [0, 2], [2, 5]]
    for cut in (["I", [1]], ["I", [4, 0, 2]], ["I", [0, 1, 2, 3, 5]], ["V", [3, 1]], ["parity", [0, 1, 2], teeth]):
        coefficients, side = triples.row(*cut)
        assert coefficients[tours].sum(axis=1).max() == side == len(cut[1]) - 1
    assert triples.row("V", [3, 1])[0].sum() > triples.row("I", [3, 1])[0].sum()
    for nodes in itertools.permutations([1, 2, 4]):
        coefficients, side = triples.row("three-node", nodes)
        assert set(coefficients[tours].sum(axis=1).tolist()) == {-1, 0} and side == 0 and coefficients.max() == 1
    with pytest.raises(reading.RejectedError):
        triples.row("V", [0, 1, 2])


@pytest.mark.parametrize("seed", range(16))
def test_prices_and_splits_lose_no_tour(seed):
    rng, is_symmetric = random.Random(seed), bool(seed % 2)
    costs = [Fraction(rng.randint(-9, 30), 2) for _ in range(60 >> is_symmetric)]
    tree = TourTree(*all_triples(5, is_symmetric, list(map(str, costs)), 4))
    tours = [[0, *rest] for rest in itertools.permutations(range(1, 5))]
    rows = np.array(list(map(tree.triples.along, tours)))
    values = 4 * np.array(costs)[rows].sum(axis=1)
    assert [4 * Fraction(str(tree.solution_value(tour))) for tour in tours] == values.tolist()
    assert tree.level >= values.max() and not tree.has_no_tour()
    multiplier = {
        "potentials": [rng.randint(-9, 9) for _ in range(20 >> is_symmetric)],
        "cuts": [[["I", [0, 3]], seed]],
    }
    bound, excess = tree.price(multiplier)
    assert (bound + excess[rows].max(axis=1) <= values).all()
    tree.claim(fmpq(int(values.min()) + 1, 4))
    assert tree.level == values.min()
    tree.take("narrow", multiplier)
    tree.take("split", 2, rng.sample(range(len(costs)), 12))
    best = rows[values.argmin()]
    assert sum(np.isin(best, alive).all() for alive in tree.open) == 1
    tree.open[-1] = np.sort(best)
    assert not tree.has_no_tour()
    tree.level -= 1
    assert tree.has_no_tour()


@pytest.mark.parametrize("text", ["0", "-12", "7/3", "-7/21", "1.5", "1e3", "9" * 500, 4, 2.5])
def test_numbers_are_read_exactly(text):
    assert Fraction(str(reading.exact(text))) == reading.number(text, "") == Fraction(text)


@pytest.mark.parametrize("value", [-1, 3, "1/2"])
def test_an_index_stays_in_its_range(value):
    assert [reading.index(k, 3, "") for k in (0, "2")] == [0, 2]
    with pytest.raises(reading.RejectedError):
        reading.index(value, 3, "")


def test_a_level_and_a_bound_do_not_depend_on_the_size_of_a_coefficient():
    for cost in (fmpq(1, 3), fmpq(1), fmpq(2)):
        tree = BoxTree(Program(optimum(0)["model"] | {"objective": [[1, str(cost)]]}))
        tree.claim(2 * cost)
        assert tree.level == cost and tree.implied({0: cost, -1: -2 * cost}, [0]) == [(0, 2, None)]


def test_each_cut_of_rank_0_needs_its_multiplier():
    assert not cg.verify(closure("21/2", rank=0, tight=TIGHT[:1]))


def test_a_row_that_always_holds_shows_no_emptiness():
    assert not cg.verify(ranked(10, [1, -7], 0, [{"c": [0], "rhs": 1, "multiplier": [], "weights": []}]))


def test_a_ladder_takes_as_many_rounds_as_its_height_allows():
    ladder = {"base": [[0, 0], [0, 1]], "direction": [1, 0], "height": 2}
    document, start = {"outside": [2, "1/2"], "ladder": ladder}, SparseSet(edited(INEQUALITY, [])["set"], [])
    assert ranks._survivor(document, start, 1) == (Fraction(2, 3), Fraction(1, 2))
    with pytest.raises(reading.RejectedError, match="too low"):
        ranks._survivor(document, start, 2)


def test_the_rays_and_the_hull_of_cuts():
    rows = [(0, 1, 0), (0, -1, 0), (-1, 0, 0)]
    assert [Cuts(rows, 2).recedes(ray) for ray in ((1, 0), (-1, 0), (0, 1))] == [True, False, False]
    assert described_hull([[0, 0], [2, 0]], [*rows, (1, 0, 2)], Cuts(rows, 2), "").dim == 1


def test_what_a_verdict_says():
    assert [cg.verify(edited(f"certificate-v2-{name}", [])).rank_kind for name in ("tree", "rank0")] == [
        None,
        "chvatal",
    ]
    assert cg.verify(closure(11)).reason.endswith("as low as 10")
    assert cg.verify(first_round(BINARY, rank=1, outside=["6/5", "17/20"])).reason.endswith("give the hull")
    assert cg.verify(edited(BINARY, [[["set", "helpers"], 10**4]])).reason == "the LMI has an impossible size"
    third = Fraction(10**7, 3)
    assert optima.conclusion(third, third, 1) == "the optimum is about 3333333.33333"
    assert optima.conclusion(third, 2 * third, 1) == "the optimum is between 3333333.33333 and 6666666.66667"
    with pytest.raises(cg.InputError, match="not a certificate"):
        cg.verify(edited(BINARY, [[["format"], "other"]]))


def test_the_edges_of_an_instance_of_tours():
    four = Triples(*all_triples(4, True, [6, -9] * 6))
    assert four.step() == 3 and four.row("three-node", [0, 1, 2])[1] == 0
    assert set(four.row("parity", [0], [[0, 1]])[0].tolist()) == {-1, 0, 1}
    for forgery in (triangle(costs=[1, 1, -(2**50)]), triangle(costs=[2**50, 1, 1], upper=2**51)):
        assert "too large" in cg.verify(forgery).reason
    assert "out of range" in cg.verify(edited(triangle(), [[["instance", "nodes"], 221]])).reason


def test_a_point_just_past_a_cut_is_outside():
    assert [Cuts([(1, 2)], 1).contains((x,)) for x in (2, Fraction(15, 7), 3)] == [True, False, False]


def test_a_tilt_keeps_the_points_that_it_only_touches():
    before, S = Cuts([(1, 2)], 1), np.array([[0], [1], [2]])
    cut = {"c": [1], "multiplier": [1], "tilt": [1]}
    assert strengthened._cut(cut | {"rhs": 2}, before, S, "") == (1, 2)
    with pytest.raises(reading.RejectedError, match="not excluded"):
        strengthened._cut(cut | {"rhs": 1}, before, S, "")


def test_a_multiplier_that_gives_nothing_proves_no_rank_0():
    """The sum of 0 ≤ x and x ≤ 10 is 0 ≤ 10."""
    start, total = SparseSet(interval(10, "")["set"]), [[0, 0, 1], [1, 1, 1]]
    with pytest.raises(reading.RejectedError, match="not shown to hold"):
        strengthened._check_rank({"tight": [total]}, start, [(1, 5)], [cg.Polyhedron([[1, 5]])], 0)
