import csv
import itertools
import math
import os
import random
import signal
import threading
from fractions import Fraction
from pathlib import Path

import mpmath
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure import qtsp
from cgclosure.isdp.search import Limits
from cgclosure.plot import style
from cgclosure.qtsp import solver
from cgclosure.qtsp.search import covers, separators
from cgclosure.qtsp.search.linear import LinearSearch
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.qtsp.state import State
from cgclosure.runtime import compiled
from tests.support import ROOT


def random_instance(n, symmetric, seed, density=None):
    """An instance and its optimum by enumeration. Some have absent triples, and negative or fractional costs."""
    rng = random.Random(seed)
    density, costs = density or rng.choice([1, 1, 0.8, 0.55]), {}
    for i, j, k in itertools.permutations(range(n), 3):
        if (i < k or not symmetric) and rng.random() < density:
            costs[i, j, k] = Fraction(rng.randint(-5, 20), [1, 1, 7][seed % 3])
            costs |= {(k, j, i): costs[i, j, k]} if symmetric else {}
    tours = ((0, *rest) for rest in itertools.permutations(range(1, n)))
    best = min(sum(costs.get((t[p - 2], t[p - 1], t[p]), math.inf) for p in range(n)) for t in tours)
    return qtsp.Instance.from_costs(costs, n), None if best == math.inf else best


def by_engine(instance, engine, setting="auto", fractional=False):
    """One method alone, whatever the size, and without a first tour."""
    compiled.wait_for(KERNELS)
    from cgclosure.qtsp.search.heuristics import Deepening, cost_table
    from cgclosure.qtsp.search.priced import PricedSearch

    state = State(instance, Limits.of())
    if engine == "tree":
        assert PricedSearch(state, setting, fractional).tree.run().status == "complete"
    elif engine == "deepening":
        assert Deepening(state, cost_table(state)).run(math.inf)
    else:
        assert LinearSearch(state, setting, fractional).run() == "complete"
    return state.result("complete")


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("n", [*range(3, 8), pytest.param(8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", range(int(os.environ.get("CGCLOSURE_SEEDS", 30)) // 10))
def test_all_settings_agree_with_enumeration(n, symmetric, seed):
    instance, optimum = random_instance(n, symmetric, 10 * seed + n)
    assert instance.symmetric or not symmetric
    results = [qtsp.solve(instance, setting) for setting in solver.SETTINGS]
    if not solver._plainly_infeasible(instance):
        results += [by_engine(instance, engine) for engine in ("tree", "deepening", "linear")]
        results += [by_engine(instance, "tree", name, (n + seed) % 2 == 0) for name in solver.SETTINGS[1:-1]]
        results.append(by_engine(instance, "linear", solver.SETTINGS[1 + (n + seed) % 6], fractional=True))
    for result in results:
        assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum), (
            result.method
        )
        assert optimum is None or (instance.cost(result.tour) == optimum and result.bound == pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_engines_agree_on_larger_instances(seed):
    instance = (
        qtsp.reload_instance(12, 0.6, 6, 2, seed)
        if seed % 2
        else qtsp.point_instance(12, ["angle", "turn", "angle-distance"][seed // 2], seed)
    )
    expected = by_engine(instance, "linear", "sec").objective
    for result in (qtsp.solve(instance), by_engine(instance, "tree"), by_engine(instance, "deepening")):
        assert result.objective == pytest.approx(expected, rel=1e-7)


def test_grids():
    for seed in range(3):
        instance = qtsp.grid_instance(12, 10, seed=seed)
        assert qtsp.solve(instance).objective == qtsp.solve(instance, "sec").objective
    assert covers.parity_step(instance, instance.costs / 5) == 2
    complete = qtsp.point_instance(7)
    assert covers.parity_step(complete, complete.costs) == 1
    assert (
        qtsp.solve(qtsp.Instance.from_points(itertools.product(range(9), repeat=2), graph="grid")).status
        == "infeasible"
    )
    assert qtsp.solve(qtsp.Instance.from_points(itertools.product(range(6), range(40)), graph="grid")).objective == 60


def test_sources():
    assert qtsp.solve(qtsp.Instance.from_graph(nx.petersen_graph(), lambda *_: 1)).status == "infeasible"
    ring = qtsp.solve(qtsp.Instance.from_graph(nx.cycle_graph("abcde", nx.DiGraph), lambda i, j, k: 0.1))
    assert (ring.objective, ring.tour, ring.instance.labels[1]) == (Fraction(1, 2), [0, 1, 2, 3, 4], "b")
    table = np.random.default_rng(0).random((6, 6, 6))
    assert qtsp.Instance.from_costs(table + table.T).symmetric and not qtsp.Instance.from_costs(table).symmetric
    table[0, 1, 2] = np.nan
    with pytest.raises(cg.InputError, match=r"\(0, 1, 2\)"):
        qtsp.Instance.from_costs(table)


def test_turn_costs_are_exact():
    far = 10**17
    instance = qtsp.Instance.from_points(
        [(far, 0), (far + 1, "0.1"), (far + 3, "0.3"), (far + 2, "10.3"), (far + 4, "0.4" + "0" * 30 + "1")]
    )
    cost = dict(zip(map(tuple, instance.paths.tolist()), instance.costs, strict=True))
    assert [cost[t] for t in ((0, 1, 2), (0, 2, 1), (0, 2, 3), (0, 2, 4))] == [0, 10, 5, 1]


def test_limits_and_ctrl_c():
    compiled.wait_for(KERNELS)
    instance = qtsp.point_instance(45)
    limited = qtsp.solve(instance, node_limit=1)
    assert limited.status == "node_limit" and limited.bound < limited.objective == instance.cost(limited.tour)
    assert qtsp.solve(instance, "kt", time_limit=0.2).status == "time_limit"
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    assert qtsp.solve(qtsp.point_instance(70)).status == "interrupted"


POINTS = [("0", "0"), ("4.5", "0"), ("4.5", "3"), ("2", "-1.25"), ("0", "3")]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(f"  {x}\t{y}" for x, y in POINTS),
        "\ufeffMy 5 cities, 2026\nx,y\n" + ",\r\n".join(f"{x}, {y}\r\n" for x, y in POINTS),
        "Titel;\n\nName;Y;X\n" + "\n".join(f"Ort;{y};{x}".replace(".", ",") for x, y in POINTS),
        "\n".join(f"{x} {y}".replace(".", ",") for x, y in POINTS),
        "\n".join(f'{i},"{x}","{y}"' for i, (x, y) in enumerate(POINTS, 1)),
        "NAME : t\nDIMENSION : 5\nNODE_COORD_SECTION\n"
        + "\n".join(f"{i} {x} {y}" for i, (x, y) in enumerate(POINTS, 1))
        + "\nEOF",
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    assert qtsp.read(tmp_path / "p.csv").points == qtsp.Instance.from_points(POINTS).points


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.aqtsp", "4\n1 2 3", "need 24 costs"),
        ("a.aqtsp", "3\n1 2 3\n4 x 6", "line 3: a cost"),
        ("a.txt", "0 0\n1 1\n0 0.0", "repeated"),
        ("a.txt", "0 O\n1 1\n2 0\n3 3", "line 1: y"),
        ("a.txt", "0 0\n1 1", "at least 3"),
        ("a.csv", "x,y\n0,0\n#DIV/0!,4\n1,1\n3,1", "line 3"),
        ("a.txt", "#N/A 4\n0 0\n1 1\n3 1", "line 1"),
        ("a.txt", "0 0 5\n1 1 5\n3 1 5", "header"),
        ("a.tsp", "DIMENSION: 3\nEDGE_WEIGHT_SECTION\n1 2 3", "no coordinates"),
        ("a.tsp", "DIMENSION: 4\nNODE_COORD_SECTION\n1 2 3", "DIMENSION is 4"),
        ("a.txt", "\n".join(f"{i} 0" for i in range(900)), "--graph grid"),
    ],
    ids=range(11),
)
def test_bad_files(cli, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    status, _, err = cli("qtsp", tmp_path / name)
    assert status == 2 and name in err and message in err


def test_command(cli, tmp_path):
    status, out, _ = cli("qtsp", ROOT / "examples" / "points.csv", "--json", "--plot", tmp_path / "t.svg")
    assert (status, out["status"], sorted(out["tour"])) == (0, "optimal", list(range(20))) and "x" not in out
    assert (
        out["objective"] == qtsp.read(ROOT / "examples" / "points.csv").cost(out["tour"])
        and (tmp_path / "t.svg").exists()
    )


def test_reference_instances(data):
    chosen = (
        "ml2_9.",
        "map2_16.",
        "rel_10_1_",
        "rel_15_2_5_",
        "lau15",
        "wg22",
        "grid1",
        "PointSet_10_",
        "PointSet_20_",
    )
    for entry in csv.DictReader((data / "qtsp-expected.csv").read_text().splitlines()):
        if any(part in entry["file"] for part in chosen) or entry["optimum"] == "infeasible":
            option = entry["options"].removeprefix("--").split()
            result = qtsp.solve(qtsp.read(data / "qtsp" / entry["file"], **dict([option] if option else [])))
            assert result.status == entry["optimum"] or result.objective == pytest.approx(
                float(entry["optimum"]), abs=0.01
            )


def test_the_documented_tour_of_wg59_costs_120(data):
    page = (Path(__file__).parents[2] / "docs" / "corrections.md").read_text(encoding="utf-8")
    tour = [int(node) for node in page.split("```text")[1].split("```")[0].split()]
    instance = qtsp.read(data / "qtsp" / "cities" / "wg59_xy.txt")
    points = [mpmath.mpc(int(x), int(y)) for x, y in instance.points]
    with mpmath.workdps(60):
        steps = [points[tour[k]] - points[tour[k - 1]] for k in range(59)]
        turns = [10 * abs(mpmath.arg(steps[k] / steps[k - 1])) / mpmath.pi for k in range(59)]
        assert sum(mpmath.ceil(turn - 1e-30) for turn in turns) == instance.cost(tour) == 120
    assert sorted(tour) == list(range(59))


@pytest.mark.parametrize("setting", solver.SETTINGS)
def test_a_starting_tour_is_kept_until_a_better_one_is_found(setting):
    instance, optimum = random_instance(7, False, 1, 1)
    start = [3, 1, 4, 0, 5, 2, 6]
    stopped = qtsp.solve(instance, setting, start=start, time_limit=0)
    assert (stopped.tour, stopped.objective) == ([0, 5, 2, 6, 3, 1, 4], instance.cost(start))
    assert stopped.resume().objective == optimum
    with pytest.raises(cg.InputError, match="each node"):
        qtsp.solve(instance, setting, start=[0] * 7)


def test_a_start_on_a_grid_and_cuts_at_fractional_points(cli):
    instance = qtsp.grid_instance(12, 10, seed=1)
    best = qtsp.solve(instance)
    for setting in ("auto", "sec"):
        assert qtsp.solve(instance, setting, start=best.tour[::-1], fractional=True).objective == best.objective
    path = ROOT / "examples" / "points.csv"
    assert (
        cli("qtsp", path, "--setting", "cg1", "--fractional", "--json")[1]["objective"]
        == qtsp.solve(qtsp.read(path)).objective
    )


@pytest.mark.parametrize(
    ("setting", "families"), [("kt", {"eigenvector"}), ("cg1", {"eigenvector-1"}), ("sec-simple", {"I"})]
)
@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.slow
def test_a_setting_has_its_own_cuts_alone(setting, families, fractional):
    """Three cheap triangles, which no tour can all use."""
    costs = np.random.default_rng(0).integers(20, 40, (9, 9, 9))
    for i, j, k in (order for first in (0, 3, 6) for order in itertools.permutations(range(first, first + 3))):
        costs[i, j, k] = i
    instance = qtsp.Instance.from_costs(costs)
    result = by_engine(instance, "tree", setting, fractional)
    assert result.cuts.keys() == families and result.objective == by_engine(instance, "deepening").objective


def test_as_printed_the_separators_see_integer_points_alone(monkeypatch):
    compiled.wait_for(KERNELS)
    seen, separate = [], separators.Sets.separate
    monkeypatch.setattr(separators.Sets, "separate", lambda self, flow: seen.append(flow) or separate(self, flow))
    qtsp.solve(qtsp.reload_instance(11, 1, 12, 2, 3), "sec-simple")
    qtsp.solve(qtsp.point_instance(14, seed=1), "sec-simple")
    assert seen and all(
        sorted(itertools.chain(*f.cycles)) == list(range(f.instance.n)) and f.triples.min() >= 0 for f in seen
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_saved_instance_has_the_same_triples_and_costs(tmp_path, seed):
    table = np.random.default_rng(seed).integers(0, 50, (6, 6, 6)).astype(object) * [1, Fraction(1, 7), 0.1, -2][seed]
    table = np.where(np.random.default_rng(seed).random(table.shape) < 0.2, None, table)
    for instance in (qtsp.Instance.from_costs(table), qtsp.point_instance(6, ["turn", "angle"][seed % 2], seed)):
        instance.save(path := tmp_path / ["mine.aqtsp", "mine.aqtsp.gz"][seed % 2])
        twin = qtsp.read(path)
        assert (twin.paths == instance.paths).all() and (twin.costs == instance.costs).all()
        assert twin.symmetric == instance.symmetric and (twin.step == instance.step or instance.given == "angle")


def test_what_a_file_cannot_hold_is_refused(tmp_path):
    ring = qtsp.Instance.from_graph(nx.cycle_graph(4), lambda *_: -1)
    large = qtsp.Instance.from_graph(nx.cycle_graph(500), lambda *_: 1)
    for instance, name, message in (
        (ring, "a.aqtsp", "cost -1"),
        (ring, "a.csv", "end in"),
        (large, "a.aqtsp", "absent"),
    ):
        with pytest.raises(cg.InputError, match=message):
            instance.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_users_own_tour_is_drawn_with_its_cost():
    instance, tour = qtsp.point_instance(6), [0, 2, 4, 1, 3, 5]
    ax = cg.plot.tour(instance, style.detached(), tour=tour)
    assert ax.lines[0].get_xydata().tolist() == [list(map(float, instance.points[v])) for v in [*tour, 0]]
    assert f"cost {float(instance.cost(tour)):.8g}" in ax.get_title()
    with pytest.raises(cg.InputError, match="each node"):
        cg.plot.tour(instance, tour=[0] * 6)
