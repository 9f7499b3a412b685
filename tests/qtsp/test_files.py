"""Parts of a file are used, told of, or refused. None is dropped without a word."""

import itertools
import random

import pytest

import cgclosure as cg
from cgclosure import qtsp

POINTS = [(0, 0), (4, 0), (6, 3), (2, 6), (-2, 3), (2, 2)]


def read(tmp_path, text, name="a.tsp"):
    (tmp_path / name).write_text(text)
    return qtsp.read(tmp_path / name)


def tsplib(before="", after="", numbers=range(1, 7)):
    nodes = "".join(f"{k} {x} {y}\n" for k, (x, y) in zip(numbers, POINTS, strict=True))
    return f"DIMENSION: 6\n{before}NODE_COORD_SECTION\n{nodes}{after}EOF\n"


@pytest.mark.parametrize("seed", range(12))
def test_edge_lists_and_fixed_edges_agree_with_enumeration(tmp_path, seed):
    rng = random.Random(seed)
    numbers, edges = rng.sample(range(1, 20), 6), rng.sample(list(itertools.combinations(range(6), 2)), 11)
    fixed, form = edges[: seed % 3], ("EDGE_LIST", "ADJ_LIST")[seed % 2]
    lines = [f"{numbers[i]} {numbers[j]}" + " -1" * (form == "ADJ_LIST") for i, j in edges]
    heading = "FIXED_EDGES :" if seed > 6 else "FIXED_EDGES_SECTION"
    after = ["EDGE_DATA_SECTION", *lines, "-1", heading, *(f"{numbers[j]} {numbers[i]}" for i, j in fixed), "-1\n"]
    result = qtsp.solve(read(tmp_path, tsplib(f"EDGE_DATA_FORMAT: {form}\n", "\n".join(after), numbers)))
    free, costs = qtsp.Instance.from_points(POINTS), []
    for tour in itertools.permutations(range(6)):
        if set(fixed) <= {tuple(sorted((tour[p - 1], tour[p]))) for p in range(6)} <= set(edges):
            costs.append(free.cost(tour))
    assert result.objective == min(costs, default=None) and result.reason is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tsplib(after="FIXED_EDGES_SECTION\n1 9\n-1\n"), "node '9'"),
        (tsplib(after="FIXED_EDGES_SECTION\n1 2 3\n-1\n"), "two different nodes"),
        (tsplib(after="FIXED_EDGES_SECTION\n1 2\n"), "does not end in -1"),
        (tsplib(after="EDGE_DATA_SECTION\n1 2\n-1\n"), "EDGE_DATA_FORMAT"),
        (tsplib("TYPE: ATSP\n", "FIXED_EDGES_SECTION\n1 2\n-1\n"), "direction"),
        (tsplib(after="FIXED_EDGES_SECTION\n1 2\n-1\n", numbers=[1, 2, 3, 4, 5, 5]), "two nodes have the number 5"),
        (tsplib(after="COMMENT: more\n7 1 1\n"), "belong to no section"),
        (tsplib() * 2, "after EOF"),
        ("name;x;y\nA;0;0\nB;4;1\nSubtotal;4;1\nC;5;6\n", "Subtotal"),
        ("x y name\n0 0 A\n4 1 B\n5 6 C\n3 2.3 Mean\n", "Mean"),
        ("id,x,y\n1,0,0\n2,4,1\n3,5,6\nSUM:,9,7\n", "SUM"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(cg.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tsplib(after="DEMAND_SECTION\n1 0\n"), "not used: DEMAND_SECTION"),
        ("x,y,z\n0,0,1\n4,1,2\n5,6,3\n", "column z"),
        ("name,x,y\nA,0,0\nB,4,1\nC,5,6\nD,1,3\nYhteensä,10,10\n", "sum of the rows"),
    ],
)
def test_the_result_tells_what_was_not_used(tmp_path, text, message):
    assert message in qtsp.solve(read(tmp_path, text)).reason
