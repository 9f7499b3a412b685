"""S-CG closures, against their definition on all short directions."""

import copy
import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests import support

HALF = ["1/2"] * 3


def by_definition(height, points, norm):
    """The rows of the cuts with entries up to the norm. `height` is the support function, with room for its error."""
    S = np.array(points)
    rows = []
    for c in itertools.product(range(-norm, norm + 1), repeat=S.shape[1]):
        if math.gcd(*c) == 1:
            kept = [v for v in (S @ c).tolist() if v <= height(c)]
            rows.append([*c, max(kept)] if kept else [*[0] * len(c), -1])
    return cg.Polyhedron(rows)


def random_points(rng, m):
    if rng.random() < 0.5:
        return cg.Binary(), list(itertools.product((0, 1), repeat=m))
    points = sorted({tuple(rng.randint(-1, 2) for _ in range(m)) for _ in range(rng.randint(1, 9))})
    return points, points


def is_near(K, rough, gap):
    """Whether the larger of two polytopes, which short cuts describe, passes the other by little."""
    return rough.is_empty() or all(
        rough.support(row[:-1]) - row[-1] <= gap * math.hypot(*row[:-1]) for row in K.inequalities
    )


@pytest.mark.parametrize("seed", support.seeds(12))
def test_polygons_agree_with_the_definition(seed):
    rng = random.Random(seed)
    corners = [[Fraction(rng.randint(-3, 7), 4) for _ in range(2)] for _ in range(rng.randint(2, 5))]
    P, (S, points) = cg.Spectrahedron.from_inequalities(cg.Polyhedron.from_vertices(corners)), random_points(rng, 2)
    closures = P.closures(S=S)

    def height(c):
        return max(c[0] * x + c[1] * y for x, y in corners)

    rough = by_definition(height, points, 25)
    assert all(K.proved for K in closures) and closures[0] <= rough and closures[0] <= P.closure()
    assert is_near(closures[0], rough, 0.1) or is_near(closures[0], by_definition(height, points, 120), 0.1)
    assert closures[-1] == cg.Polyhedron.from_vertices([s for s in points if s in P], ambient_dim=2)
    assert (
        support.verified(P.certificate(S=S)).rank
        == P.chvatal_rank(S=S)
        == (len(closures) if closures[0] != P or len(closures) > 1 else 0)
    )


@pytest.mark.parametrize("seed", support.seeds(8))
def test_discs_and_balls_agree_with_the_definition(seed):
    rng = random.Random(seed)
    m = 3 if seed % 4 == 3 else 2
    radius, centre = Fraction(rng.randint(4, 12), 10), [Fraction(rng.randint(0, 6), 6) for _ in range(m)]
    P, (S, points) = cg.examples.ball(radius, centre), random_points(rng, m)
    closures = P.closures(S=S)
    rough = by_definition(
        lambda c: float(np.dot(c, centre)) + radius * math.hypot(*c) + 1e-9, points, 25 if m == 2 else 7
    )
    assert closures[0] <= rough or not closures[0].proved
    assert is_near(rough, closures[0], 0.02) and is_near(closures[0], rough, 0.1 if m == 2 else 0.3)
    assert closures[-1].proved
    assert closures[-1] == cg.Polyhedron.from_vertices([s for s in points if s in P], ambient_dim=m)
    assert support.verified(P.rank_certificate(S=S)).rank == len(closures)


def test_a_binary_set_saves_rounds():
    knapsack = cg.Spectrahedron.from_inequalities([[-1, 0, 0], [0, -1, 0], [1, -6, 0], [1, 6, 6]])
    assert knapsack.chvatal_rank() == 6 and knapsack.chvatal_rank(S=cg.Binary()) == 3
    assert [knapsack.inequality_rank([1, 0], d, S=cg.Binary()) for d in (3, 1, 0)] == [0, 1, 3]
    assert support.verified(knapsack.rank_certificate(c=[1, 0], d=1, S=cg.Binary())).rank == 1
    assert support.verified(knapsack.rank_certificate(c=[1, 0], d=3, S=cg.Binary())).rank == 0
    first = knapsack.closure(S=cg.Binary())
    assert "P_S^(1)" in repr(first) and first.closure(S=cg.Binary()).round == 2 and "K^(1)" in repr(first.closure())
    with pytest.raises(cg.InputError, match="no rank"):
        knapsack.inequality_rank([0, 1], 0, S=cg.Binary())
    with pytest.raises(cg.InputError, match="no rank"):
        knapsack.inequality_rank([1, 0], -1, S=cg.Binary())


def test_a_ball_that_meets_each_edge_of_the_cube_has_full_rank():
    P = cg.examples.ball("4/5", HALF)
    assert [len(K.vertices) for K in P.closures(S=cg.Binary())] == [6, 1, 0]
    assert support.verified(P.certificate(S=cg.Binary())).rank == 3
    assert support.verified(P.certificate(S=cg.Binary(), rounds=1)).rank is None


def test_touching_counts_as_meeting():
    assert cg.examples.disc("1/2", HALF[:2]).closure(S=cg.Binary()).vertices == [(0.5, 0.5)]
    assert cg.examples.disc("499/1000", HALF[:2]).closure(S=cg.Binary()).is_empty()


def test_a_rational_tangent_gives_a_limit_of_cuts():
    # The tangent from (1, 1) has the normal (3, 4). Only steeper normals leave that point beyond the disc.
    P = cg.examples.disc(5, ["-9/5", "-63/20"])
    K = P.closure(S=cg.Binary())
    assert K.proved and cg.Polyhedron([[-1, 0, 0], [0, -1, 0], [1, 0, 1], [3, 4, 4]]) == K
    assert P.strongest_cut([3, 4], S=cg.Binary()).rhs == 7
    assert [cut.c for cut in K.cuts if "limit" in (cut.reason or "")] == [(3, 4)]
    assert support.verified(P.certificate(S=cg.Binary())).rank == 2


def test_an_irrational_closure_is_not_called_proved_but_its_rank_is():
    P, S = cg.examples.disc(3, ["-2/5", "-9/5"]), cg.Binary()
    first, *_, last = P.closures(S=S)
    assert not first.proved and "irrational" in first.reason and last.proved
    with pytest.raises(cg.UndecidedError, match="round 1"):
        P.certificate(S=S)
    outcome = support.verified(P.rank_certificate(S=S))
    assert outcome.rank == last.round and "enclosed" in outcome.reason
    assert not cg.verify(P.rank_certificate(S=S) | {"exact": True})


def test_projections_algebraic_and_empty_sets():
    theta = cg.examples.theta_body(5, support.cycle(5)).project(range(5))
    assert theta.closure(S=cg.Binary()) == theta.integer_hull()
    shadow = cg.examples.ball("3/5", HALF).project([0, 1])
    root = cg.examples.disc(sympy.sqrt(3) / 3, HALF[:2])
    square = cg.Spectrahedron.from_inequalities(cg.Polyhedron.from_vertices(list(itertools.product((0, 1), repeat=2))))
    for P, rank in [
        (theta, 1),
        (shadow, 2),
        (root, 2),
        (cg.examples.disc(-1), 0),
        (square, 0),
        (cg.examples.disc(5), 1),
    ]:
        assert cg.verify(json.loads(json.dumps(P.certificate(S="binary"))), against=P).rank == rank


def test_refusals_and_limits():
    P = cg.examples.ball("4/5", HALF)
    for S, cause in [
        (lambda c, d: 0, "points of S"),
        ([], "points of S"),
        ([(0, 0)], "dimension 2"),
        (cg.Box([0] * 3, [99] * 3), "limit"),
    ]:
        with pytest.raises(cg.InputError, match=cause):
            P.closure(S=S)
    with pytest.raises(cg.UnboundedError):
        cg.examples.parabola().closure(S=cg.Binary())
    stopped = P.closure(S=cg.Binary(), time_limit=0)
    assert not stopped.proved and stopped.volume() == 1
    with pytest.raises(cg.UndecidedError, match="at least 0"):
        P.chvatal_rank(S=cg.Binary(), time_limit=0)


def spoiled(document):
    def changed(path, change):
        result = copy.deepcopy(document)
        *way, last = path
        holder = result
        for key in way:
            holder = holder[key]
        holder[last] = change(holder[last])
        return result

    for k, each in enumerate(document["rounds"]):
        for i, cut in enumerate(each["cuts"]):
            yield changed(["rounds", k, "cuts"], lambda cuts, i=i: cuts[:i] + cuts[i + 1 :])
            if any(cut["c"]):
                yield changed(["rounds", k, "cuts", i, "rhs"], lambda rhs: rhs - 1)
            if "tilt" in cut:
                yield changed(["rounds", k, "cuts", i], lambda cut: {key: cut[key] for key in cut if key != "tilt"})
        for i in range(len(each["survivors"])):
            yield changed(["rounds", k, "survivors", i, "tree"], lambda tree: tree[:-1])
            yield changed(["rounds", k, "survivors", i, "at", 0], lambda v: str(Fraction(v) + Fraction(1, 7)))
    yield changed(["rank"], lambda rank: rank - 1)
    yield changed(["witnesses"], lambda points: points[:1])
    yield changed(["members"], lambda points: [*points, [1, 1]])
    yield changed(["S", "upper"], lambda upper: [v + 1 for v in upper])


def test_the_stored_certificate_opens_and_no_spoiled_copy_does():
    document = json.loads((support.SAMPLES / "formats" / "certificate-v4-binary.json").read_text())
    assert cg.verify(document).rank == 2 and any("tilt" in cut for cut in document["rounds"][0]["cuts"])
    assert not any(map(cg.verify, spoiled(document)))


def test_a_false_claim_is_rejected_for_its_own_reason():
    document = cg.examples.chvatal_triangle(3).certificate(S=cg.Binary())
    rounds = document["rounds"]
    last = rounds[-1]["cuts"]
    repeated = [{**cut, "multiplier": [int(other is cut) for other in last]} for cut in last]
    idle = {"cuts": [{key: cut[key] for key in ("c", "rhs", "multiplier")} for cut in repeated], "survivors": []}
    forgeries = {
        "does not give the hull": {"rounds": rounds[:-1], "rank": 2},
        "the rank is not less": {"rounds": [*rounds, idle], "rank": 4},
        "not shown to be in the set": {"witnesses": [*document["witnesses"], [4, "1/2"]]},
        "a member is not in S": {"S": {"points": [[0, 0], [1, 0], [1, 1]]}},
    }
    for reason, changes in forgeries.items():
        outcome = cg.verify(document | changes)
        assert not outcome.valid and reason in outcome.reason
