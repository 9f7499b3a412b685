"""Each refusal of the checker has a forgery that no other stops.

samples/forgeries.json holds edits of the stored certificates. The forgeries that take more than an edit are here.
"""

import json

import pytest

import cgclosure as cg
from tests.checker.refusals import edited, refusals, sites
from tests.support import SAMPLES

HEAD = {"format": "cgclosure-certificate"}
BOUND = HEAD | {"version": 3, "infeasible": False, "lower": None, "upper": None, "solution": None, "tree": []}


def optimum(lower, *tree, integer=True, rows=(), low=0):
    """The least x in [low, 3], beside a binary y, is at least `lower`. It is at most 1 in each use."""
    model = {"sense": "min", "variables": [[low, 3, integer], [0, 1, True]], "objective": [[1, 1]], "blocks": []}
    return BOUND | {"kind": "optimum", "model": model | {"rows": list(rows)}, "lower": lower, "tree": list(tree)}


def close(**multiplier):
    return ["close", multiplier]


def interval(high, kind, **claims):
    """About the set 0 ≤ x ≤ high."""
    lmi = {"order": 2, "variables": 1, "helpers": 0, "entries": [[1, 0, 0, -1], [0, 1, 1, high], [1, 1, 1, 1]]}
    return HEAD | {"version": 2, "kind": kind, "set": lmi, "points": [], "rank": None} | claims


FROM_0 = {"c": [-1], "rhs": 0, "multiplier": [[0, 0, 1]], "weights": []}
TO_10 = {"c": [1], "rhs": 10, "multiplier": [[1, 1, 1]], "weights": []}
ROOT_OF_7 = {"polynomial": [-7, 0, 1], "interval": [2, 3]}


def face(points, directions=([1],), **vertex):
    """The closure of [0, 10], with a proof that 1/2 survives."""
    vertices = [{"at": ["1/2"], "witnesses": list(range(len(points)))} | vertex] if vertex else []
    faces = [{"origin": [0], "directions": list(directions), "points": points, "vertices": vertices}]
    return interval(10, "closures", rounds=[{"cuts": [FROM_0, TO_10], "faces": faces}])


def mirrored(cuts=(TO_10,), about=10, walls=(10,), more=()):
    """The closure of [0, 10], with the symmetry x ↦ about - x and the chamber 2x ≥ wall."""
    proof = {"map": [[0, 0, about], [0, 1, -1]], "congruence": [[0, 1, 1], [1, 0, 1], *more], "scales": [1, 1]}
    symmetry = [proof | {"wall": [-2, -wall]} for wall in walls]
    return interval(10, "closures", version=6, symmetry=symmetry, rounds=[{"cuts": list(cuts), "faces": []}])


def triangle(triples=([1, 0, 2], [0, 1, 2], [0, 2, 1]), costs=(1, 1, 1), **claims):
    instance = {"nodes": 3, "symmetric": True, "triples": list(triples), "costs": list(costs)}
    return BOUND | {"kind": "tour", "scale": 1, "instance": instance, "upper": 3, "solution": [0, 1, 2]} | claims


def with_cut(*cut):
    tour = edited("tour-v3", [])
    return tour | {"tree": [*tour["tree"][:-1], ["narrow", {"potentials": [0] * 36, "cuts": [[cut, 0]]}], ["close"]]}


def first_round(name, **claims):
    document = edited(name, [])
    return document | {"rounds": document["rounds"][:1]} | claims


def again(name):
    """The last round once more, and no rank."""
    document = edited(name, [])
    cuts = document["rounds"][-1]["cuts"]
    repeated = [cut | {"multiplier": [int(other is cut) for other in cuts]} for cut in cuts]
    return document | {"rounds": [*document["rounds"], {"cuts": repeated, "faces": []}], "rank": None}


def on_block(variables, entries, rows, lower, *tree):
    """The first variable is at least `lower`."""
    block = {"order": entries[-1][0] + 1, "entries": entries}
    model = {"sense": "min", "variables": variables, "objective": [[1, 1]], "rows": rows, "blocks": [block]}
    return BOUND | {"version": 5, "kind": "optimum", "model": model, "lower": lower, "tree": list(tree)}


def product(*more):
    """The product of two ones is at least 1/2, and so is 1. With more in the corner it may be 1/2."""
    entries = [[0, 0, [[0, 1], *more]], [1, 0, [[2, 1]]], [1, 1, [[2, 1]]]]
    entries += [[2, 0, [[3, 1]]], [2, 1, [[1, 1]]], [2, 2, [[3, 1]]]]
    variables = [[0, 1, False], [1, 1, True], [1, 1, True], [0, 1, True]]
    return on_block(variables, entries, [HALF], 1, ["products", 0, 0], close(objective=2, rows=[[0, 1]]))


def beside(most, *tree):
    """In [[y, x], [x, 1]] with y ≤ most, x is at least 0. For y = 1 it may be -1."""
    entries = [[0, 0, [[2, 1]]], [1, 0, [[1, 1]]], [1, 1, [[0, 1]]]]
    return on_block([[-1, 1, True], [0, most, True]], entries, [], 0, *tree)


def switched(second=5, most=1, integer=True, named=None):
    """In [[a, x], [x, b]] with a ≤ y and b ≤ the `second` variable, x is at least -1/4. It may be less if neither row is off."""
    rows = [[[[4, 1], [2, -1]], ">=", None], [[[second, 1], [3, -1]], ">=", None], [[[0, most], [4, -1], [5, -1]], ">=", None]]  # fmt: skip
    term = {"block": 0, "entries": [[0, 0, "1/10"], [1, 0, 1], [1, 1, "1/10"]], "slope": 1, "count": [[2, 1]]}
    term["switches"] = [[4, [[0, 1]]], [named or second, [[1, 1]]]]
    variables = [[-1, 1, False], [0, 1, False], [0, 1, False], [0, 1, integer], [0, 1, integer]]
    entries = [[0, 0, [[2, 1]]], [1, 0, [[1, 1]]], [1, 1, [[3, 1]]]]
    return on_block(variables, entries, rows, "-1/4", close(objective=2, blocks=[term]))


VANISHING = [{"block": 0, "kernel": [[0, 1]], "free": [[1, 1]]}]
BY_CUT = close(objective=1, cuts=[[0, 1]])

HALF, UP_TO_3 = [[[0, -1], [1, 2]], ">=", None], [[[0, 3], [1, -1]], ">=", None]
BY_ROW = ["cut", {"rows": [[0, 1]]}]
BINARY, INEQUALITY, ALGEBRAIC = "certificate-v4-binary", "certificate-v2-inequality", "certificate-v2-algebraic"
OFF_S = [
    *([5, 5], [1, 1], {"below": [0, 0, "3/4", 0, "1/4"], "beyond": []}, {"below": [0, "1/6", 0, 0], "beyond": ["5/6"]}),
    *([1, 1], {"below": [0, 0, "3/4", "1/4"], "beyond": [0]}, {"below": [0, "1/6", 0], "beyond": [0, "5/6"]}),
]

WRITTEN = {
    "boxes.derive: row {k} is not": optimum(2, close(objective=1, rows=[[0, 1]]), rows=[[[[0, -2], [1, 1]], ">=", 2]]),
    "boxes.derive: row {k} has": optimum(2, close(objective=1, rows=[[0, -1]]), rows=[UP_TO_3]),
    "boxes.derive: cut": optimum(2, BY_ROW, close(objective=1, cuts=[[0, -1]]), rows=[UP_TO_3]),
    "boxes.derive: the objective": optimum(5, close(objective=-1)),
    "boxes.cut": optimum("9/10", BY_ROW, close(objective=1, cuts=[[0, 1]]), integer=False, rows=[HALF]),
    "boxes.take: the multiplier": optimum(0, close(objective=1), low=None),
    "boxes.take: a split": optimum(
        "9/10", ["split", 1, 0], close(rows=[[0, 1]]), close(objective=1), integer=False, rows=[HALF]
    ),
    "boxes._term": beside(1, ["split", 2, 0], ["cut", {"blocks": VANISHING}], BY_CUT, BY_CUT),
    "structure.products": product([4, 1]),
    "structure.on_kernel": beside(1, close(objective=1, blocks=VANISHING)),
    "structure.on_few_rows: the rows": switched(second=4),
    "structure.on_few_rows: a switch is no": switched(integer=False),
    "structure.on_few_rows: a switch does": switched(second=4, named=5),
    "structure.on_few_rows: a multiplier": switched(most=2),
    "closures._check_set_rank: the last": edited("certificate-v2-tree", [[["rank"], 1], [["outside"], ["1/10000", 1]]]),
    "closures._check_inequality_rank: no": first_round(INEQUALITY, inequality=[-1, 0, 0], rank=1, outside=[0, 0]),
    "closures._cuts: {name}: it is not dominant": mirrored([TO_10, FROM_0]),
    "closures._cuts: {where}: a cut has no": mirrored([{"c": [1], "rhs": 9}]),
    "symmetry._table": mirrored(more=[[0, 0, 0]]),
    "symmetry.group: {name} is not shown": mirrored(about=9, walls=[9]),
    "symmetry.group: {name} is not the": mirrored(walls=[9]),
    "symmetry.group: the walls": mirrored(walls=[10, 10]),
    "closures.check: round": again(INEQUALITY),
    "covers.covered: {where}: a face": face([], directions=[[1], [1]]),
    "covers._steps: {name}: no lattice": face([[0], [1]], basis=[[2]], steps=[[4, 4]]),
    "covers._check_tree: {name}: a slice of": face([[0], ["3/5"], ROOT_OF_7 | {"coordinates": [[10]]}], tree=None),
    "covers._check_tree: {name}: no witness": face([[0], ["3/4"]], tree=None),
    "optima.check: a solution goes": edited("optimum-v3", [[["lower"], None]]),
    "programs._row": edited("optimum-v3", [[["model", "rows"], [[[[0, 1]], "<=", None]]]]),
    "programs.variable": edited("optimum-v3", [[["model", "rows"], [[[[0, 1]], ">=", 0]]]]),
    "ranks._steps: {name}: a weight": interval(
        10, "rank", rank=0, inequality=[1, 0], steps=[FROM_0, {"c": [1], "rhs": 0, "multiplier": [], "weights": [[0, -1]]}]
    ),
    "ranks._survivor: the point for the lower bound is not shown to survive": interval(
        "21/2", "rank", rank=2, inequality=[1, 10], steps=[TO_10], outside=["21/2"], faces=[]
    ),
    "ranks.check: nothing": interval(10, "rank", rank=1, inequality=[1, 10], steps=[TO_10], outside=[10]),
    "sets.__init__: an entry of the LMI is out": edited(BINARY, [[["set", "entries", 6], [1, 0, 1, 0]]]),
    "sets._lift: the field": interval(
        [5, 1], "rank", rank=0, inequality=[-1, 0], steps=[FROM_0],
        points=[{"polynomial": [-2, 0, 1], "interval": [1, 2], "generator": [0, 1], "coordinates": [1]}],
    ),
    "sets.derive: {where}: a multiplier": edited(INEQUALITY, [[["rounds", 3, "cuts", 0, "multiplier"], [0, -1 / 2, -1 / 2]]]),
    "strengthened._survivor: {where}: the tree branches": edited(BINARY, [[["rounds", 0, "survivors", 0, "tree"], OFF_S]]),
    "strengthened._check_rank: no point of": edited(BINARY, [[["rounds", 0, "survivors"], []], [["exact"], False]]),
    "strengthened._check_rank: no point shows": first_round(BINARY, inequality=[3, 4, 4], rank=1, outside=[1, 0]),
    "strengthened._check_rank: inequality": first_round(BINARY, inequality=[3, 4, 4], rank=0, tight=[[[0, 0, 1]]]),
    "strengthened.check: the last round": first_round(BINARY, rank=1, outside=["6/5", "17/20"]),
    "triples.__init__: the triples": triangle([[1, 0, 2], [0, 1, 2], [0, 2, 1], [0, 2, 1]], [1, 1, 1, 9]),
    "triples.__init__: there is not": triangle(costs=[1, 1, 1, 1]),
    "triples.__init__: the costs": edited("tour-v3", [[["instance", "costs"], "x"], [["lower"], None], [["upper"], 10**9]]),
    "triples.along: the tour uses": triangle([[0, 1, 2], [0, 2, 1]], [1, 1]),
    "triples.row: a node is twice": with_cut("I", [0, 0]),
    "triples.row: a cut has an unknown": with_cut("I", list(range(9))),
    "triples.row: a cut of type V": with_cut("V", [0, 1, 2, 3, 4]),
    "triples.row: a parity": with_cut("parity", [0, 1], [[0, 1]]),
    "triples.row: a three-node": triangle(
        lower=3, tree=[["narrow", {"potentials": [0] * 3, "cuts": [[["three-node", [0, 1, 2]], 0]]}], ["close"]]
    ),
}  # fmt: skip
WRITTEN["sets._lift: the field"]["set"]["field"] = ROOT_OF_7

LIMITS = {
    "boxes.take: the tree is too deep": ("optimum-v3", "boxes.MAX_HELD"),
    "programs.is_psd": ("optimum-v3", "programs.MAX_DENSE"),
    "programs.__init__: the common": ("optimum-v3", "programs.MAX_BITS"),
    "programs.on_psd: a factor is too": ("optimum-v3", "programs.MAX_PRODUCTS"),
    "programs.square_of": ("optimum-v5", "programs.MAX_SUPPORT"),
    "structure.on_few_rows: there are": (switched(), "structure.MAX_MINORS"),
    "reading.real_field": (ALGEBRAIC, "reading.MAX_DEGREE"),
    "sets.__init__: the LMI has": (BINARY, "sets.MAX_SIZE"),
    "strengthened._table": (BINARY, "strengthened.MAX_POINTS"),
    "tours.price: the weights of the cuts": ("tour-v3", "tours.MAX_WEIGHTS"),
    "tours.take: the tree is too": (triangle(lower=3, tree=[["split", 0, []], ["close"], ["close"]]), "tours.MAX_HELD"),
    "triples.__init__: a scaled": (triangle(), "triples.MAX_COST"),
}

NAMING_THE_CAUSE = {
    "boxes.solution_value: the solution has": edited("optimum-v3", [[["solution", 0]]]),
    "optima._follow: the tree was": edited("tour-v3", [[["tree", 3], ["close"]]]),
    "ranks.check: the rank is negative": edited("certificate-v2-rank0", [[["rank"], -1]]),
    "strengthened._survivor: {where}: the tree goes on": edited(BINARY, [[["rounds", 0, "survivors", 0, "tree", 3], [1, 1]]]),
    "strengthened.check: there is no round": edited(BINARY, [[["rounds"], []]]),
    "strengthened._values": edited(BINARY, [[["set", "field"], ROOT_OF_7], [["rounds", 0, "cuts", 0, "multiplier", 0, 2], [0, 1]]]),
}  # fmt: skip
"""Without one of these refusals the check could not go on, so it only gives the reason."""

EDITS = json.loads((SAMPLES / "forgeries.json").read_text())
FORGERIES = [*((name, edited(*how)) for name, how in EDITS.items()), *WRITTEN.items()]


def site(start):
    (name,) = {name for name in sites().values() if name.startswith(start)}
    return name


@pytest.mark.parametrize("true", [product(), beside(0, close(objective=1, blocks=VANISHING)), switched()])
def test_the_true_claim_beside_a_forgery_passes(true):
    assert cg.verify(true)


def test_no_refusal_is_left_out():
    assert set(sites().values()) == set(map(site, [*EDITS, *WRITTEN, *LIMITS, *NAMING_THE_CAUSE]))


@pytest.mark.parametrize(("name", "forgery"), FORGERIES, ids=[name for name, _ in FORGERIES])
def test_a_refusal_alone_stops_its_forgery(name, forgery):
    met, is_valid_otherwise = refusals(forgery)
    assert set(met) == {site(name)} and is_valid_otherwise
    assert not cg.verify(forgery)


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_alone_stops_a_certificate_past_it(name):
    source, limit = LIMITS[name]
    met, is_valid_otherwise = refusals(edited(source, []), {limit: -1})
    assert set(met) == {site(name)} and is_valid_otherwise


@pytest.mark.parametrize("name", NAMING_THE_CAUSE)
def test_a_refusal_names_the_cause(name):
    assert refusals(NAMING_THE_CAUSE[name])[0][0] == site(name)
    assert not cg.verify(NAMING_THE_CAUSE[name])
