"""A quick share of the sweep. benchmarks/sweep.py runs all of it."""

import pytest

from cgclosure.isdp import race
from tests import applications

COUNT = len(applications.FAMILIES)

# These once ended wrong or unknown: weak infeasibility far out, a cone behind a helper, and costs that nearly cancel.
KEPT = [77, 277, 417, 498]


@pytest.mark.parametrize("seed", [*range(4 * COUNT), *KEPT])
def test_agrees_with_enumeration(seed):
    given = applications.case(seed)
    verdict, result = applications.judge(given)
    assert verdict == "solved", (given.name, given.optimum, result)
    assert result.status == "infeasible" or result.gap <= 1e-6 or result.reason


@pytest.mark.parametrize("seed", [*range(4 * COUNT, 5 * COUNT), 63, 287])
def test_the_lp_tree_agrees_on_its_own(seed, monkeypatch):
    monkeypatch.setattr(race, "CHECK", 0)
    given = applications.case(seed)
    verdict, result = applications.judge(given, cuts=("cg", "eigenvector")[seed % 2])
    assert verdict == "solved", (given.name, given.optimum, result)


@pytest.mark.parametrize("seed", range(4 * len(applications.SMOOTH)))
def test_exponential_and_power_cones_agree_with_enumeration(seed):
    given = applications.case(seed, applications.SMOOTH)
    verdict, result = applications.judge(given, cuts="cg" if seed % 5 == 0 else "auto")
    assert verdict == "solved", (given.name, given.optimum, result)


def test_the_judge_notices_a_wrong_optimum():
    given = applications.case(0)
    for factor in (1 - 1e-4, 1 + 1e-4):
        assert applications.judge(given._replace(optimum=given.optimum * factor))[0] == "wrong"
