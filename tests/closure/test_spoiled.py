"""Certificates of version 2, each of which is spoiled in the ways that would let a false claim through."""

import json
from fractions import Fraction

import pytest

import cgclosure as cg
from tests.closure.test_checker import places
from tests.support import SAMPLES

RANKS = ["rank0", "rank1", "ladder", "survivor"]
CLOSURES = ["projection", "algebraic", "hull", "unbounded", "tree", "inequality"]


def sample(name):
    return json.loads((SAMPLES / "formats" / f"certificate-v2-{name}.json").read_text())


def shifted(text, amount):
    return [shifted(text[0], amount), *text[1:]] if isinstance(text, list) else str(Fraction(text) + amount)


def reason(document):
    result = cg.verify(document)
    assert not result.valid
    return result.reason


def cuts_of(document):
    return document["steps"] if "steps" in document else document["rounds"][0]["cuts"]


@pytest.mark.parametrize("name", RANKS + CLOSURES)
def test_no_other_rank_is_accepted(name):
    for rank in set(range(-1, 6)) - {sample(name)["rank"]}:
        reason(sample(name) | {"rank": rank})


@pytest.mark.parametrize("name", RANKS + CLOSURES)
def test_a_lowered_or_removed_cut_and_a_changed_multiplier(name):
    count = len(cuts_of(sample(name)))
    for k in {0, count // 2, count - 1}:
        lowered, removed, changed = (sample(name) for _ in range(3))
        cuts_of(lowered)[k]["rhs"] = shifted(cuts_of(lowered)[k]["rhs"], -1)
        del cuts_of(removed)[k]
        entries = cuts_of(changed)[k]["multiplier"] or cuts_of(changed)[k]["weights"]
        entries[0][-1] = shifted(entries[0][-1], -1000)
        assert all(map(reason, (lowered, removed, changed)))


@pytest.mark.parametrize("name", ["rank0", "rank1", "projection", "algebraic"])
def test_points_must_be_listed_and_in_the_set(name):
    document = sample(name)
    reason(document | {"points": []})
    lift = document["points"][-1]
    lift = lift["coordinates"] if isinstance(lift, dict) else lift
    lift[-1] = shifted(lift[-1] or ["0"], 100)
    assert "outside" in reason(document)


def test_a_multiplier_must_cancel_the_helpers():
    document = sample("rank1")
    document["steps"][0] = {"c": [0] * 5, "rhs": 100, "multiplier": [[1, 1, 1], [3, 1, 1], [3, 3, 1]], "weights": []}
    assert "helper" in reason(document)


def test_a_smaller_hull_or_one_with_a_stranger():
    for name, part in (("rank1", lambda d: d), ("hull", lambda d: d["rounds"][0])):
        smaller, larger = sample(name), sample(name)
        del part(smaller)["hull"][-1]
        part(larger)["hull"].append([1] * len(part(larger)["hull"][0]))
        assert "missing" in reason(smaller) and "not shown" in reason(larger)


def test_a_step_may_not_round_a_fractional_normal_or_lean_on_itself():
    document = sample("rank1")
    step = next(step for step in document["steps"] if step["c"] == ["1"] * 5)
    half = {
        "c": ["1/2"] * 5,
        "rhs": "1",
        "multiplier": [[i, j, str(Fraction(v) / 2)] for i, j, v in step["multiplier"]],
    }
    assert "rounding" in reason(document | {"steps": [*document["steps"], half | {"weights": []}]})
    itself = {"c": [1] * 5, "rhs": 0, "multiplier": [], "weights": [[len(document["steps"]), 1]]}
    assert "earlier" in reason(document | {"steps": [*document["steps"], itself]})


@pytest.mark.parametrize("name", ["ladder", "survivor"])
def test_a_ladder_cannot_be_stretched(name):
    def spoiled(**changes):
        document = sample(name)
        return document | {"ladder": document["ladder"] | changes}

    ladder = sample(name)["ladder"]
    assert "height" in reason(spoiled(height=shifted(ladder["height"], 100)))
    assert "height" in reason(spoiled(base=ladder["base"][:2]))
    assert "too low" in reason(
        spoiled(height=str(Fraction(ladder["height"]) / 2), direction=[2 * v for v in ladder["direction"]])
    )
    assert "integer" in reason(spoiled(direction=[f"{v}/2" for v in ladder["direction"]]))
    assert "base" in reason(spoiled(base=[*ladder["base"], [0] * len(ladder["direction"])]))


def test_a_survivor_needs_its_cover():
    assert "survive" in reason(sample("survivor") | {"faces": []})


@pytest.mark.parametrize("name", ["ladder", "inequality"])
def test_another_inequality(name):
    for amount in (-1, 1):
        document = sample(name)
        document["inequality"][-1] = shifted(document["inequality"][-1], amount)
        reason(document)


def test_the_conjugate_field_is_another_set():
    document = sample("algebraic")
    document["set"]["field"]["interval"] = ["-2", "-1"]
    reason(document)
    document = sample("algebraic")
    lift = next(p for p in document["points"] if isinstance(p, dict))
    lift["generator"] = [str(-Fraction(v)) for v in lift["generator"]]
    assert "does not contain" in reason(document)


def test_trees_and_sections():
    for change in ({"tree": None}, {"witnesses": [0, 1, 2, 3]}, {"tree": {"direction": [0, 1, 0], "slices": []}}):
        document = sample("tree")
        next(v for face in document["rounds"][0]["faces"] for v in face["vertices"] if "tree" in v).update(change)
        reason(document)
    for normals in ([], [[1, 0, 0]], [[0, 0, 1], [1, 0, 0]]):
        document = sample("unbounded")
        document["rounds"][0]["section"] = normals
        assert "section" in reason(document)


@pytest.mark.parametrize("name", ["rank0", "unbounded", "algebraic"])
def test_junk_anywhere_gives_a_verdict_not_a_crash(name):
    for k, path in enumerate(places({key: v for key, v in sample(name).items() if key not in ("format", "version")})):
        document = parent = sample(name)
        for key in path[:-1]:
            parent = parent[key]
        parent[path[-1]] = (None, "x", {"a": 1}, [[]], -1)[k % 5]
        assert cg.verify(document).reason


@pytest.mark.parametrize(("name", "points"), [("projection", 11), ("algebraic", 4)])
def test_released_sparse_files_open_and_round_trip(tmp_path, name, points):
    P = cg.read(SAMPLES / "formats" / f"spectrahedron-v2-{name}.json")
    P.save(tmp_path / "again.json")
    again = cg.read(tmp_path / "again.json")
    assert P.count_integer_points() == points and (again.C, again.A, again.names) == (P.C, P.A, P.names)
