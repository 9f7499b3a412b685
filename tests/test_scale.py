import json
import os
import signal
import subprocess
import sys
import time

import cvxpy as cp
import numpy as np
import pytest
import sympy

import cgclosure as cg
from cgclosure.batches import run as batches
from cgclosure.isdp import sharing, strategy
from cgclosure.isdp import workers as isdp_workers
from cgclosure.qtsp.search import priced
from cgclosure.runtime import compiled, executors
from tests.support import ROOT, SAMPLES

FILES = [ROOT / "examples" / name for name in ("example1.json", "ellipse.cbf", "points.csv")]


def discs(radii):
    x, y, r = sympy.symbols("x y r")
    return cg.sweep(sympy.Matrix([[r + x, y], [y, r - x]]), [x, y], {r: radii})


@pytest.fixture
def cluster():
    """A scheduler and two worker processes on loopback. A killed worker is not replaced."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp://"
    ) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--nthreads", "1"]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=60)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def on_submission(monkeypatch, number, action):
    """Do something just after the given task was handed out."""
    submit, calls = executors.Executor.submit, []

    def counting(self, *arguments, **options):
        calls.append(submit(self, *arguments, **options))
        if len(calls) == number:
            time.sleep(0.1)
            action(self)
        return calls[-1]

    monkeypatch.setattr(executors.Executor, "submit", counting)
    return calls


def test_mixed_files_and_resuming(cli, tmp_path, monkeypatch):
    (tmp_path / "bad.json").write_text("{")
    tasks, output = [*FILES, tmp_path / "bad.json", tmp_path / "absent.cbf"], tmp_path / "out.jsonl"
    first = cg.batch(tasks, output, workers=2)
    assert [r["status"] for r in first] == ["done"] * 3 + ["error"] * 2 and "bad.json: line 1" in first[3]["error"]
    assert (first[0]["result"]["rank"], first[1]["result"]["objective"]) == (2, 6.5)
    lines = output.read_bytes().splitlines(keepends=True)
    done = next(line for line in lines if b"ellipse" in line)
    output.write_bytes(b"".join(line for line in lines if line != done) + done[:70])
    calls = on_submission(monkeypatch, 0, None)
    status, out, _ = cli("batch", *tasks, "--output", output, "--json")
    assert (status, out["statuses"], len(calls)) == (0, {"done": 3, "error": 2}, 1)
    assert len([json.loads(line) for line in output.read_text().splitlines()]) == len(cg.read_batch(output)) == 5


def test_other_files_are_not_touched(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("my notes")
    assert (
        cli("batch", FILES[0], "-o", tmp_path / "notes.txt")[0] == 2
        and (tmp_path / "notes.txt").read_text() == "my notes"
    )


def test_sweep_from_the_command_line(cli, tmp_path):
    assert cli("batch", ROOT / "examples" / "example2.json", "--sweep", "x3=0:2:1", "-o", tmp_path / "o.jsonl")[0] == 0
    assert sum(r["result"]["integer_points"] for r in cg.read_batch(tmp_path / "o.jsonl")) == 96


@pytest.mark.slow
def test_a_crash_or_an_overrun_costs_one_task(tmp_path, monkeypatch):
    with executors.Executor(1) as executor:
        with pytest.raises(executors.OverrunError):
            executor.submit(time.sleep, 60, timeout=0.1).result()
        with pytest.raises(executors.LostError):
            executor.submit(os._exit, 1).result()
        assert executor.submit(abs, -1).result() == 1
    on_submission(monkeypatch, 1, lambda executor: executor._children[0].process.kill())
    assert [r["status"] for r in cg.batch(discs([1, 2]), tmp_path / "o.jsonl", workers=1)] == ["crashed", "done"]
    assert [r["status"] for r in cg.batch(discs([1, 2]), tmp_path / "o.jsonl", workers=1, retry=True)] == [
        "done",
        "done",
    ]
    monkeypatch.setattr(batches, "GRACE", 0.01)
    assert cg.batch(discs([1]), tmp_path / "o.jsonl", time_limit=0)[0]["status"] == "timeout"


@pytest.mark.slow
def test_batch_on_dask_with_a_killed_worker(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    on_submission(monkeypatch, 6, lambda _: workers[0].send_signal(signal.SIGKILL))
    records = cg.batch(discs(range(1, 11)), tmp_path / "o.jsonl", scheduler=address)
    assert [r["result"]["integer_points"] for r in records] == [5, 13, 29, 49, 81, 113, 149, 197, 253, 317]
    assert workers[0].wait(5) == -signal.SIGKILL


@pytest.mark.parametrize("on_dask", [False, True])
@pytest.mark.slow
def test_a_lost_subtree_is_run_again(request, monkeypatch, on_dask):
    compiled.wait_for("qtsp.search.kernels")
    instance = cg.qtsp.point_instance(24, seed=2)
    expected = cg.qtsp.solve(instance).objective
    # Without annealing the optimum must come out of the tree, and short slices make many loans.
    monkeypatch.setattr(priced.Annealer, "run", lambda *_: None)
    monkeypatch.setattr(priced.Schedule, "is_due", lambda *_: False)
    monkeypatch.setattr(priced, "MAX_DEEPENING", 0)
    monkeypatch.setattr(priced, "SERIAL_SECONDS", 0)
    monkeypatch.setattr(sharing, "SLICE", 0.02)
    address, workers = request.getfixturevalue("cluster") if on_dask else (None, None)
    calls = on_submission(monkeypatch, 2, lambda e: (workers[0] if on_dask else e._children[-1].process).kill())
    result = cg.qtsp.solve(instance, workers=2, scheduler=address)
    assert (result.status, result.objective) == ("optimal", expected) and len(calls) > 2
    assert on_dask or any(isinstance(call.exception(), executors.LostError) for call in calls)


@pytest.mark.parametrize(
    ("family", "n", "on_dask"), [("max_k_cut", 34, False), ("max_k_cut", 34, True), ("design", 19, False)]
)
@pytest.mark.slow
def test_the_tree_of_an_integer_sdp_loses_no_node(request, monkeypatch, family, n, on_dask):
    """On the first-order engine, and with continuous variables. The heuristics here are off, so a worker finds the optimum."""
    compiled.wait_for("isdp.kernels")
    problem, found = cg.models.generate("max_k_cut", n, 3), []
    if family == "design":
        A, z = np.random.default_rng(0).normal(size=(n, 5)), cp.Variable(n, boolean=True)
        problem = cg.models.from_cvxpy(cp.Problem(cp.Maximize(cp.lambda_min(A.T @ cp.diag(z) @ A)), [cp.sum(z) == 7]))
    expected = cg.solve(problem).objective
    monkeypatch.setattr(strategy.Partitions, "of", lambda _: None)
    monkeypatch.setattr(strategy.Strategy, "_plan", lambda self: [self._finish])
    monkeypatch.setattr(sharing, "SLICE", 0.01)
    monkeypatch.setattr(sharing, "SHORT_SLICE", 0.01)
    monkeypatch.setattr(isdp_workers, "SERIAL", 0.0)
    address, workers = request.getfixturevalue("cluster") if on_dask else (None, None)
    calls = on_submission(monkeypatch, 4, lambda e: (workers[0] if on_dask else e._children[-1].process).kill())
    result = cg.solve(problem, workers=2, scheduler=address, on_solution=lambda _, value: found.append(value))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=1e-6)) and len(calls) > 4
    assert found[-1] == result.objective


@pytest.mark.slow
def test_ctrl_c_on_workers_keeps_a_valid_bound(monkeypatch):
    compiled.wait_for("isdp.kernels")
    problem = cg.models.generate("max_k_cut", 38, 3)
    with monkeypatch.context() as patches:
        on_submission(patches, 3, lambda _: os.kill(os.getpid(), signal.SIGINT))
        stopped = cg.solve(problem, workers=2)
    assert stopped.status == "interrupted" and stopped.objective < stopped.bound
    finished = stopped.resume()
    assert finished.status == "optimal" and stopped.objective <= finished.objective == cg.solve(problem).objective
    assert finished.objective <= stopped.bound


def test_separators_keep_a_search_on_one_core():
    with pytest.warns(UserWarning, match="one core"):
        assert cg.solve(cg.models.generate("max_cut", 6), separators=lambda _: [], workers=2).status == "optimal"


def test_released_batch_results_open():
    assert [r["status"] for r in cg.read_batch(SAMPLES / "formats" / "batch-v1.jsonl")] == ["error", "done", "done"]
