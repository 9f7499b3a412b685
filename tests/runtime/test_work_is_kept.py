"""Full disks, closed pipes, signals and limits lose nothing that is finished."""

import json
import math
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import cgclosure as cg
from cgclosure.errors import TimeLimitError
from cgclosure.isdp.model.layout import Layout
from cgclosure.isdp.rewrites import symmetry
from cgclosure.isdp.rewrites.standard import standard
from cgclosure.problem import model_of
from cgclosure.runtime import budget


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([sys.executable, "-m", "cgclosure", *map(str, arguments)], text=True, **options)


@pytest.fixture
def disc(tmp_path):
    cg.examples.disc("3/2").save(tmp_path / "disc.json")
    return tmp_path / "disc.json"


@pytest.mark.parametrize("command", [("closure", "--certificate"), ("rank", "--certificate"), ("batch", "-o")])
def test_no_output_goes_over_an_input(cli, disc, command):
    before, link = disc.read_bytes(), disc.with_name("link.json")
    link.symlink_to(disc)
    status, _, error = cli(command[0], disc, command[1], link)
    assert status == 2 and "input" in error and disc.read_bytes() == before


@pytest.mark.parametrize("is_full", [True, False])
def test_the_certificate_is_written_though_the_report_cannot_be(disc, is_full):
    if is_full and not os.path.exists("/dev/full"):
        pytest.skip("no device stands for a full disk")
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full" if is_full else writer, "w") as stream:
        run = start("closure", disc, "--certificate", disc.with_name("proof.json"), stdout=stream)
    assert "Traceback" not in run.communicate()[1] and run.returncode != 1
    assert cg.verify(disc.with_name("proof.json"), disc).rank == 1


def test_a_batch_names_a_full_disk(disc):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150, 150))

    run = start("batch", disc, "-o", disc.with_name("out.jsonl"), "--workers", 1, preexec_fn=fill)
    error = run.communicate()[1]
    assert run.returncode == 2 and "out.jsonl" in error and "Traceback" not in error


@pytest.mark.slow
def test_sigterm_returns_the_best_result_so_far(tmp_path):
    cg.models.generate("max_cut", 150, 1).save(tmp_path / "cut.cbf")
    run = start("solve", tmp_path / "cut.cbf", "--json")
    assert run.stderr.readline()  # the first line of progress
    run.send_signal(signal.SIGTERM)
    assert json.loads(run.communicate(timeout=60)[0])["status"] == "interrupted"


def test_building_and_rewriting_look_at_the_clock():
    n = 3000
    rows = sparse.eye(n - 1, n, dtype=int) + sparse.eye(n - 1, n, 1, dtype=int)
    model = model_of(cg.Problem(np.ones(n), A_ub=rows, b_ub=np.ones(n - 1), binary=True))
    instance = cg.qtsp.point_instance(20)
    with budget.exactly(0):
        for step in (lambda: standard(model), lambda: Layout(model), lambda: cg.qtsp.isdp(instance)):
            with pytest.raises(TimeLimitError):
                step()
        assert symmetry.broken(model).model is model


@pytest.mark.parametrize("setting", ["isdp", "sec"])
def test_a_tour_model_that_is_not_built_in_time_still_gives_a_result(setting, monkeypatch):
    monkeypatch.setattr(budget, "OVERRUN", 0)
    result = cg.qtsp.solve(cg.qtsp.point_instance(60, "angle"), setting, time_limit=0.2)
    assert result.status == "time_limit" and result.bound <= (result.objective or math.inf)


@pytest.mark.parametrize(
    "call",
    [
        lambda: cg.examples.elliptope(10**6),
        lambda: cg.examples.tour_lmi(10**6),
        lambda: cg.examples.disc(10**7).integer_points(),
        lambda: cg.models.generate("max_cut", 10**6),
        lambda: cg.Problem(np.ones(10**6 + 1)),
    ],
)
def test_sizes_are_refused_before_anything_is_built(call):
    with pytest.raises(cg.InputError):
        call()
