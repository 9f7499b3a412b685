"""The same seed gives the same search however the clock runs, and a first run answers without compiled code."""

import itertools
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import cgclosure as cg
from cgclosure import qtsp
from cgclosure.floating import engines
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import budget, compiled
from tests.isdp.test_solver import maxcut
from tests.support import ROOT


def design():
    vectors = np.random.default_rng(0).normal(size=(16, 7))
    block = (np.zeros((7, 7)), [*(-np.outer(v, v) for v in vectors), np.eye(7)])
    return cg.Problem(
        [0] * 16 + [1], [block], maximize=True, binary=range(16), integer=range(16), A_ub=[[1] * 16 + [0]], b_ub=[9]
    )


SEARCHES = {
    "conic tree": lambda seed: cg.solve(design(), seed=seed, node_limit=250),
    "cuts in the conic tree": lambda seed: cg.solve(maxcut(14), seed=seed),
    "LP tree": lambda seed: cg.solve(maxcut(10), cuts="cg", seed=seed),
    "dense tours": lambda seed: qtsp.solve(qtsp.point_instance(21), seed=seed),
    "the paper's setting": lambda seed: qtsp.solve(qtsp.point_instance(10), "sec", seed=seed),
}


def trace(result):
    return {key: value for key, value in result.to_json().items() if key != "seconds"}


@pytest.mark.parametrize("name", SEARCHES)
def test_the_clock_does_not_steer_the_search(name, monkeypatch):
    compiled.wait_for(engines.KERNEL), compiled.wait_for(KERNELS)
    first = trace(SEARCHES[name](7))
    ticks = itertools.count()
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: 0.5 * next(ticks)))
    assert trace(SEARCHES[name](7)) == first


def test_seeds_change_the_search_and_not_the_optimum():
    compiled.wait_for(KERNELS)
    results = [qtsp.solve(qtsp.point_instance(19), seed=seed) for seed in (0, 1, 2**40)]
    assert len({r.objective for r in results}) == 1 and len({str(trace(r)) for r in results}) > 1
    with pytest.raises(cg.InputError, match="the seed"):
        cg.solve(maxcut(3), seed=-1)


def test_the_commands_take_a_seed(cli, tmp_path):
    assert cli("solve", ROOT / "examples" / "ellipse.cbf", "--seed", 3, "--json")[1]["status"] == "optimal"
    assert cli("qtsp", ROOT / "examples" / "points.csv", "--seed", 3, "--node-limit", 1)[0] == 0
    assert cli("batch", ROOT / "examples" / "ellipse.cbf", "--seed", 3, "--output", tmp_path / "r.jsonl")[0] == 0
    assert cg.read_batch(tmp_path / "r.jsonl")[0]["options"]["seed"] == 3
    status, _, error = cli("solve", ROOT / "examples" / "ellipse.cbf", "--seed", "x")
    assert status == 2 and "whole number" in error


FIRST_RUN = """
import json, types
from cgclosure import qtsp
from cgclosure.runtime import compiled
compiled.processes.start = lambda *_, **__: types.SimpleNamespace(poll=lambda: None)
results = [qtsp.solve(qtsp.point_instance(13)), qtsp.solve(qtsp.point_instance(50), time_limit=0.3)]
from cgclosure.qtsp.search import kernels
print(json.dumps([*(r.to_json() for r in results), len(kernels.anneal.signatures)]))
"""


def test_a_first_run_compiles_nothing_itself(tmp_path):
    """Numba's cache is empty, whatever earlier runs left elsewhere, and the other process never finishes."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.run(
        [sys.executable, "-c", FIRST_RUN], env=environment, cwd=ROOT, capture_output=True, check=True
    )
    small, large, compiled_here = json.loads(output.stdout)
    compiled.wait_for(KERNELS)
    assert (small["status"], small["objective"]) == ("optimal", qtsp.solve(qtsp.point_instance(13)).objective)
    assert large["status"] == "time_limit" and "not compiled yet" in large["reason"] and not compiled_here
    assert qtsp.point_instance(50).cost(large["tour"]) == large["objective"]
