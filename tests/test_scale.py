import json
import os
import signal
import subprocess
import sys
import time

import pytest
import sympy

import cgclosure as cg
from cgclosure.batches import run as batches
from cgclosure.isdp import sharing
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


def test_batch_on_dask_with_a_killed_worker(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    on_submission(monkeypatch, 6, lambda _: workers[0].send_signal(signal.SIGKILL))
    records = cg.batch(discs(range(1, 11)), tmp_path / "o.jsonl", scheduler=address)
    assert [r["result"]["integer_points"] for r in records] == [5, 13, 29, 49, 81, 113, 149, 197, 253, 317]
    assert workers[0].wait(5) == -signal.SIGKILL


@pytest.mark.parametrize("on_dask", [False, True])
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


def test_released_batch_results_open():
    assert [r["status"] for r in cg.read_batch(SAMPLES / "formats" / "batch-v1.jsonl")] == ["error", "done", "done"]
