"""The compiled interior-point method on its own, against programs whose solutions are planted."""

import math

import numpy as np
import pytest
from scipy import sparse

from cgclosure.cuts.bound import lower_bound
from cgclosure.floating import engines
from cgclosure.floating.form import FloatBox, Form
from cgclosure.runtime import compiled
from cgclosure.runtime.budget import Stopwatch
from tests.floating.programs import planted


def solve(form, box=None, cutoff=math.inf, grid=0.0, rows=None, time_limit=None):
    m = len(form.costs)
    box = box or FloatBox(np.full(m, -np.inf), np.full(m, np.inf))
    rows = np.ones(sum(form.cones.counts), bool) if rows is None else rows
    request = engines.Request(box, box, rows, cutoff, np.full(m, grid))
    return engines.Compiled(form).solve(compiled.wait_for(engines.KERNEL), form, request, Stopwatch(time_limit))


def around(x, radius):
    return FloatBox(x - radius, x + radius)


@pytest.mark.parametrize("seed", range(24))
def test_finds_the_planted_optimum_and_its_multiplier(seed):
    form, x = planted(seed)
    found = solve(form, around(x, 5) if seed % 2 else None)
    assert found.claim == "solved" and form.value(found.x) == pytest.approx(form.value(x), abs=1e-6)
    assert form.costs == pytest.approx(form.matrix.T @ found.z, abs=1e-5)
    assert lower_bound(form, found.z, around(x, 5)).value == pytest.approx(form.value(x), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_clarabel_under_bounds_and_fixings(seed):
    form, x = planted(seed)
    form = Form(np.random.default_rng(seed).normal(size=len(x)), 0.0, form.matrix, form.constant, form.cones)
    box = around(x, np.where(np.arange(len(x)) == 0, 0, 0.1))
    eye = sparse.eye(len(x))
    other = engines.general(
        form.with_inequalities(sparse.vstack([eye, -eye]), np.append(-box.lower, box.upper)),
        Stopwatch(None),
        "clarabel",
    )
    found = solve(form, box)
    assert found.x[0] == x[0] and form.value(found.x) == pytest.approx(form.value(other.x), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_certificate_of_infeasibility(seed):
    form, x = planted(seed)
    below = form.with_inequalities(-form.costs[None], np.array([form.costs @ x - 1]))
    found = solve(below, around(x, 5))
    assert found.claim == "infeasible" and lower_bound(below, found.z, around(x, 5), costs=False).value == math.inf
    rows = np.arange(sum(below.cones.counts)) < sum(form.cones.counts)
    assert solve(below, around(x, 5), rows=rows).claim == "solved"


def test_stops_early():
    form, x = planted(0)
    best, box = form.value(x), around(x, 5)
    found = solve(form, box, cutoff=best - 1)
    assert found.claim == "stopped" and best - 1 < lower_bound(form, found.z, box).value < best - 1e-5
    found = solve(form, box, grid=1.0)
    assert found.claim == "stopped" and np.abs(found.x - found.x.round()).max() > 0.15


def test_stops_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(engines, "POLL", 1e-9)
    form, x = planted(0)
    assert solve(form, time_limit=0).claim == "inaccurate"
    assert form.value(solve(form).x) == pytest.approx(form.value(x), abs=1e-6)
