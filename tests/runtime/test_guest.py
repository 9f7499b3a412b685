"""cgclosure beside the user's own libraries, folders and clusters. Each script runs in a process of its own."""

import os
import pickle
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import cgclosure as cg
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import compiled, panics


def script(code, **options):
    command = [sys.executable, "-P", "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done


def package_copy(folder):
    return shutil.copytree(Path(cg.__file__).parent, folder / "cgclosure", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.mark.slow
def test_the_runs_of_highs_take_turns_whatever_their_threads():
    compiled.wait_for(KERNELS)
    code = """
        import highspy, cgclosure as cg
        for threads in (3, 2):
            highs = highspy.Highs()
            highs.silent(), highs.setOptionValue("threads", threads), highs.maximize(highs.addVariable(0, 2))
            print(highs.getObjectiveValue(), cg.qtsp.solve(cg.qtsp.point_instance(14, "angle"), certify=True).status)
    """
    assert script(code).stdout.split() == ["2.0", "optimal"] * 2


def test_a_worker_runs_the_callers_copy_and_nothing_from_the_current_folder(tmp_path):
    with (package_copy(tmp_path / "mine") / "__init__.py").open("a") as stream:
        stream.write("\nopen(f'loaded-{__import__(\"os\").getpid()}', 'w').close()\n")
    (tmp_path / "fractions.py").write_text("raise SystemExit")
    code = """
        import sys
        sys.path.insert(0, "mine")
        import cgclosure as cg
        print(cg.batch([cg.examples.disc(1)], "records.jsonl", workers=1)[0]["status"])
    """
    assert script(code, cwd=tmp_path).stdout == "done\n" and len(list(tmp_path.glob("loaded-*"))) == 2


@pytest.mark.slow
def test_an_install_and_a_home_that_cannot_be_written_to(tmp_path):
    for marker in list(package_copy(tmp_path).rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    env = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    code = "import cgclosure as cg; print(cg.qtsp.solve(cg.qtsp.point_instance(9), time_limit=60).status)"
    assert script(code, env=env | {"HOME": os.devnull, "PYTHONPATH": str(tmp_path)}).stdout == "optimal\n"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [0, 1])
def test_a_cluster_that_is_lost_or_has_no_worker_is_named(tmp_path, workers):
    pytest.importorskip("distributed")
    code = f"""
        import os, threading, time, distributed, cgclosure as cg
        cluster = distributed.LocalCluster(
            n_workers={workers}, threads_per_worker=1, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address=None
        )
        def close_after_a_record():
            while not (os.path.exists("records.jsonl") and os.path.getsize("records.jsonl")):
                time.sleep(0.1)
            cluster.close()
        threading.Thread(target=close_after_a_record, daemon=True).start()
        tasks = [cg.examples.disc(1), *(cg.models.generate("max_cut", 120, seed) for seed in range(20))]
        try:
            cg.batch(tasks, "records.jsonl", scheduler=cluster.scheduler_address, time_limit=1)
        except cg.InputError as error:
            print(error, flush=True)
        os._exit(0)
    """
    assert ("scheduler" if workers else "worker") in script(code, cwd=tmp_path).stdout
    assert not workers or cg.read_batch(tmp_path / "records.jsonl")[0]["status"] == "done"


def test_results_travel_between_processes():
    cone = pickle.loads(pickle.dumps(cg.examples.disc(5).normal_cone([3, 4])))
    assert cone.contains([6, 8]) and not cone.contains([1, 1])


def test_instances_that_differ_in_their_nodes_alone_have_their_own_records(tmp_path):
    costs = {(0, 1, 2): 1, (1, 2, 0): 1, (2, 0, 1): 1}
    runs = [cg.batch([cg.qtsp.Instance.from_costs(costs, n)], tmp_path / "out.jsonl", workers=1) for n in (3, 5)]
    assert [records[0]["result"]["status"] for records in runs] == ["optimal", "infeasible"]


def test_the_text_of_a_panic_is_held_back_and_other_text_is_not(capfd):
    with pytest.raises(panics.PanicError), panics.caught():
        os.write(2, b"thread panicked at src/solver.rs")
        raise type("PanicException", (BaseException,), {})
    with panics.caught():
        os.write(2, b"a warning")
    assert capfd.readouterr().err == "a warning"
