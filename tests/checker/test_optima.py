"""Certificates of integer SDPs and tours, against enumeration; and spoiled ones, which must never prove a falsehood."""

import copy
import gzip
import itertools
import json
import math
import random
from fractions import Fraction

import cvxpy as cp
import pytest

import cgclosure as cg
from cgclosure.isdp import race, strategy
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import compiled
from tests import applications
from tests.isdp.models import random_model
from tests.qtsp.test_solving import random_instance
from tests.support import ROOT, SAMPLES, seeds


def holds(outcome, optimum, slack=0.0):
    """Whether the claim is true of that optimum, which is None if there is no solution."""
    if optimum is None:
        return None in (outcome.lower, outcome.upper)
    low, high = (
        -math.inf if outcome.lower is None else outcome.lower,
        math.inf if outcome.upper is None else outcome.upper,
    )
    return (outcome.lower, outcome.upper) != (None, None) and low - slack <= optimum <= high + slack


@pytest.mark.parametrize("seed", seeds(28))
@pytest.mark.slow
def test_applications_are_certified_to_the_relative_width(seed):
    verdict, result = applications.judge(applications.case(500 + seed), certify=True)
    outcome = cg.verify(result.certificate())
    assert verdict == "solved" and outcome.valid
    if result.status == "infeasible":
        assert outcome.reason.startswith("there is no solution")
    elif "bound alone" not in (result.reason or ""):
        assert holds(outcome, result.objective, 1e-6 * abs(result.objective))
        assert outcome.upper - outcome.lower <= 1e-6 * abs(outcome.upper) or "zero" in result.reason


@pytest.mark.parametrize("seed", seeds(30))
def test_random_models_agree_with_enumeration(seed):
    problem, optimum, unit = random_model(seed)
    result = cg.solve(problem, certify=True, cuts=("auto", "cg")[seed % 2])
    outcome = cg.verify(result.certificate(), problem)
    assert outcome.valid and holds(outcome, optimum, 1e-6 * unit)
    assert optimum is None or outcome.upper - outcome.lower <= 2e-6 * max(unit, abs(optimum))
    assert not result.exact or outcome.lower == outcome.upper == result.objective


@pytest.mark.parametrize("seed", seeds(16))
def test_random_tours_agree_with_enumeration(seed):
    instance, optimum = random_instance(4 + seed % 5, seed % 2, seed, (1, 0.6)[seed % 3 == 0])
    outcome = cg.verify(cg.qtsp.solve(instance, ("auto", "sec")[seed % 4 == 0], certify=True).certificate(), instance)
    assert outcome.valid and outcome.lower == outcome.upper == optimum


@pytest.mark.parametrize("cost", ["turn", "angle", "angle-distance"])
def test_costs_from_points(cost):
    instance = cg.qtsp.point_instance(8, cost, 3)
    optimum = min(instance.cost([0, *rest]) for rest in itertools.permutations(range(1, 8)) if rest[0] < rest[-1])
    outcome = cg.verify(cg.qtsp.solve(instance, certify=True).certificate())
    assert holds(outcome, optimum, 1e-14 * optimum) and outcome.upper - outcome.lower <= 1.1e-8 * optimum * (
        cost != "turn"
    )


def leaves(data, path=()):
    """The places of all numbers and words."""
    if isinstance(data, (list, dict)):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from leaves(data[key], (*path, key))
    else:
        yield path


def spoiled(document, rng):
    """A step dropped, repeated or cut off, or some numbers of the tree or the solution changed."""
    document = copy.deepcopy(document)
    tree, choice = document["tree"], rng.randrange(5)
    k = rng.randrange(len(tree))
    if choice == 0:
        del tree[k]
    elif choice == 1:
        tree.insert(k, copy.deepcopy(rng.choice(tree)))
    elif choice == 2:
        del tree[k:]
    else:
        for _ in range(rng.choice([1, 3])):
            *path, last = rng.choice([*leaves(tree, ("tree",)), *leaves(document["solution"], ("solution",))])
            holder = document
            for key in path:
                holder = holder[key]
            if isinstance(old := holder[last], int):
                holder[last] = rng.choice([old + 1, old - 1, -old, 0, 2 * old, 1000 * old + 7, f"{2 * old + 1}/2"])
            else:
                holder[last] = rng.choice([f"-{old}", 0, "close", None, 10**9])
    return document


SUBJECTS = {
    "max-cut, with cuts": lambda: cg.solve(cg.models.generate("max_cut", 9, 2), certify=True),
    "a mixed model": lambda: cg.solve(cg.models.generate("connectivity_tree", 4, 1), certify=True),
    "a tour": lambda: cg.qtsp.solve(cg.qtsp.point_instance(11, "turn", 5), certify=True),
    "a directed tour": lambda: cg.qtsp.solve(random_instance(8, False, 3, 1)[0], certify=True),
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_no_spoiled_certificate_proves_a_false_claim(name):
    document, rng = SUBJECTS[name]().certificate(), random.Random(0)
    lower, upper = Fraction(document["lower"]), Fraction(document["upper"])
    above, below = str(upper + abs(upper) / 10**5), str(lower - abs(lower) / 10**5)
    lies = [{"lower": above}, {"upper": below}, {"lower": None, "upper": None, "infeasible": True, "solution": None}]
    assert not any(cg.verify(document | lie) for lie in lies)
    rejected = 0
    for k in seeds(90):
        changed = spoiled(document, rng)
        assert not cg.verify(changed | lies[k % 3])
        rejected += k % 3 == 0 and not cg.verify(changed)
    assert rejected > 10


def test_a_limit_proves_the_bound_that_was_reached(monkeypatch):
    monkeypatch.setattr("cgclosure.isdp.strategy.InertiaBound.of", lambda _: None)  # it would finish within the limit
    compiled.wait_for(KERNELS)
    problem, instance = cg.models.generate("connectivity_tree", 6, 1), cg.qtsp.point_instance(24, "angle", 1)
    for result in (cg.solve(problem, node_limit=8, certify=True), cg.qtsp.solve(instance, node_limit=8, certify=True)):
        outcome = cg.verify(result.certificate())
        assert result.status == "node_limit" and outcome.valid
        assert result.bound in (pytest.approx(float(end), rel=1e-5) for end in (outcome.lower, outcome.upper))


def test_a_proof_that_is_stopped_keeps_what_it_has(monkeypatch):
    from cgclosure.isdp.proof import outcome

    for name in ("WORK_FACTOR", "LEAST_WORK"):
        monkeypatch.setattr(outcome, name, 1e-3)
    problem, instance = cg.models.generate("connectivity_tree", 6, 1), cg.qtsp.point_instance(20, "angle", 1)
    for result in (cg.solve(problem, certify=True), cg.qtsp.solve(instance, certify=True)):
        checked = cg.verify(result.certificate())
        assert result.status == "optimal" and "stopped by a limit" in result.reason
        assert holds(checked, result.objective, 1e-6 * result.objective) and checked.upper - checked.lower > 1e-3


def test_a_certificate_overrules_a_wrong_search(monkeypatch):
    monkeypatch.setattr(strategy.CheckedBounds, "closes", lambda *_: True)
    monkeypatch.setattr(race, "CHECK", 0)
    with pytest.warns(RuntimeWarning, match="CONTRADICTS"):
        result = cg.solve(cg.Problem([2, -1], cg.examples.example1(), maximize=True), certify=True)
    assert (result.status, result.objective, result.x, result.bound) == ("optimal", 6, [3, 0], 6)


def test_without_a_certificate_the_answer_is_kept():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Maximize(x), [cp.exp(x) <= 30])
    with pytest.warns(UserWarning, match="exponential cones"):
        assert problem.solve(solver=cg.CvxpySolver(), certify=True) == 3
    with pytest.raises(cg.UndecidedError, match="exponential cones"):
        problem.solver_stats.extra_stats.certificate()
    with pytest.raises(cg.InputError, match="certify=True"):
        cg.solve(cg.examples.disc(1)).certificate()


def test_a_model_past_the_limits_of_the_checker_keeps_its_answer():
    rows = [[Fraction(10**500 + 2 * k, 10**500 + 2 * k + 1), 1] for k in range(15)]
    problem = cg.Problem([1, 1], A_ub=rows, b_ub=[3] * 15, binary=True, maximize=True)
    result = cg.solve(problem, certify=True)
    assert result.objective == 2 and "no certificate: the common denominator" in result.reason


def test_what_was_reinterpreted_is_told_and_cannot_be_hidden():
    problem = cg.Problem([1], A_ub=[["-0.333333333"]], b_ub=[-1])
    document = cg.solve(problem, certify=True).certificate()
    assert "the optimum is 3; its writer says that the data was not taken at face value" in cg.verify(document).reason
    assert "1/3" in cg.verify(document | {"reinterpreted": []}, problem).reason
    assert cg.verify(cg.solve(problem, literal=True, certify=True).certificate(), problem).lower == 4


@pytest.mark.slow
def test_against_files_of_each_kind(cli, tmp_path):
    examples, proof = ROOT / "examples", tmp_path / "proof.json.gz"
    cg.examples.theta_body(3, [(0, 1)]).project(range(3)).save(tmp_path / "theta.json")
    made = [
        ("closure", examples / "example2.json"),
        ("rank", tmp_path / "theta.json"),
        ("solve", examples / "ellipse.cbf"),
        ("solve", examples / "ellipse.dat-s"),
        ("qtsp", examples / "points.csv"),
    ]
    for command, path in made:
        assert cli(command, path, "--certificate", proof)[0] == 0
        for _, other in made:
            is_unreadable = other.suffix == ".csv" and command != "qtsp"
            assert cli("verify", proof, "--against", other)[0] == (0 if other == path else 2 if is_unreadable else 1)
    report = cli("verify", proof, "--json")[1]
    assert report["lower"] == report["upper"] == str(cg.qtsp.solve(cg.qtsp.read(path)).objective)


def test_damaged_files_are_refused_and_other_layouts_are_read(cli, tmp_path):
    path = tmp_path / "proof.json"
    cg.solve(cg.models.generate("max_cut", 7, 1), certify=True).certificate(path)
    text = path.read_text()
    for content, status, message in [
        (json.dumps(json.loads(text), indent=2, sort_keys=True).encode("utf-16"), 0, ""),
        (text.replace("\n", "\r\n").encode(), 0, ""),
        (text[: text.rindex("]}")].encode(), 2, "ends before"),
        (text[:-20].encode(), 2, "valid JSON"),
        ((text + "[]").encode(), 2, "follows the end"),
        (gzip.compress(text.encode())[:-9], 2, "truncated"),
        (text.replace("\n", "\n" + "[" * 10**5, 1).encode(), 2, "valid JSON"),
    ]:
        path.write_bytes(content)
        found, _, err = cli("verify", path)
        assert found == status and message in err


@pytest.mark.parametrize(("name", "optimum"), [("optimum-v3.json", Fraction(13, 2)), ("tour-v3.json", 34)])
def test_stored_certificates_still_verify(name, optimum):
    outcome = cg.verify(SAMPLES / "formats" / name)
    assert outcome.valid and outcome.lower == outcome.upper == optimum


def test_an_unbounded_model_is_told_why_it_has_no_certificate():
    half_line = cg.Spectrahedron([[0]], [[[-1]]])
    result = cg.solve(cg.Problem([1], [half_line], maximize=True), certify=True)
    assert result.status == "unbounded" and "an unbounded model" in result.reason
