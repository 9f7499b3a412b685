import itertools
import json
import random
import runpy
from fractions import Fraction

import numpy as np
import pytest

import cgclosure as cg
from cgclosure import theory
from tests import support


def random_polytope(seed):
    rng, m = random.Random(seed), 2 + seed % 2
    points = [[Fraction(rng.randint(2 * m - 9, 9 - 2 * m), 2) for _ in range(m)] for _ in range(2)]
    return cg.Polyhedron.from_vertices([*points, *np.eye(m, dtype=int), [0] * m])


@pytest.mark.parametrize("seed", range(20))
def test_the_closed_form_is_the_closure(seed):
    polytope = random_polytope(seed)
    system = theory.tdi_description(polytope)
    P, generators = system.lmi, system.generators
    if P.order <= 12:  # hide it: the generators move with the inverse congruence
        t = support.random_unimodular(random.Random(seed), P.order)
        inverse = np.rint(np.linalg.inv(t.astype(float))).astype(int)
        P, generators = support.congruent(P, t), [inverse.T @ np.array(v) @ inverse for v in generators]
    assert cg.check_tdi(P, generators).status == "proved"
    assert theory.tdi_closure(P, generators) == P.closure() == cg.Spectrahedron.from_inequalities(polytope).closure()


@pytest.mark.parametrize("seed", range(0, 40, 2))
def test_witnesses_agree_with_enumeration(seed):
    polytope = random_polytope(seed)
    P, rows = cg.Spectrahedron.from_inequalities(polytope), np.array(polytope.facets)

    def has_integer_dual(b):
        best = polytope.support(b)
        pairs = itertools.product(itertools.combinations(rows, 2), range(16), range(16))
        return any(tuple(y * p + z * q) == (*b, best) for (p, q), y, z in pairs)

    verdict = cg.check_tdi(P)
    assert verdict or not has_integer_dual(verdict.witness)
    for b in ((1, 0), (-1, 2), (2, 2)):
        assert bool(cg.check_tdi(P, Z=[b])) == has_integer_dual(b)


def test_curved_sets_and_fractional_vectors():
    disc, generators = cg.examples.disc(), [[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[1, 1], [1, 1]], [[1, -1], [-1, 1]]]
    verdict = cg.check_tdi(disc, generators)
    assert verdict.status == "refuted" and not cg.check_tdi(disc, generators, [verdict.witness])
    assert cg.check_tdi(disc, generators, [(1, 0), (0, 2), (0, 0)]) and not cg.check_tdi(disc, generators, [(0, 1)])
    assert cg.check_tdi(cg.Spectrahedron.from_inequalities([["1/2", 1], ["-1/3", 0]]))
    assert cg.check_tdi(cg.examples.parabola(), Z=[(1, 0), (0, -2)]).certificate == {(1, 0): None, (0, -2): (0, 1)}


@pytest.mark.parametrize(
    ("P", "generators", "message"),
    [
        (cg.examples.disc(), [[[0.5, 0], [0, 1]]], "not integer"),
        (cg.examples.disc(), [[[1, 2], [2, 1]]], "not PSD"),
        (cg.examples.disc(), [[[1]]], "order 1"),
        (cg.examples.disc(-1), None, "Slater"),
        (cg.examples.parabola(), None, "unbounded"),
    ],
)
def test_bad_input(cli, tmp_path, P, generators, message):
    P.save(tmp_path / "p.json")
    (tmp_path / "v.json").write_text(json.dumps({"generators": generators}))
    status, _, err = cli("tdi", tmp_path / "p.json", "--generators", tmp_path / "v.json")
    assert status == 2 and message in err


def test_command(cli, tmp_path):
    cg.Spectrahedron.from_inequalities([[2, 1], [-1, 0]]).save(tmp_path / "p.json")
    assert cli("tdi", tmp_path / "p.json", "--json")[1]["witness"] == [1]
    assert "TDI is proved" in cli("tdi", tmp_path / "p.json", "--vector", "2", "--vector=-1")[1]


def test_descriptions_of_flat_and_unbounded_polyhedra():
    for polyhedron in (cg.Polyhedron([[2, 4, 3], [-2, -4, -3], [3, 1, 5]]), cg.Polyhedron([[1, 3, 1], [3, -1, 1]])):
        lmi = theory.tdi_description(polyhedron).lmi
        rows = [[a[i][i] for a in (*lmi.A, lmi.C)] for i in range(lmi.order)]
        assert cg.Polyhedron(rows) == polyhedron and cg.is_hilbert_basis([row[:-1] for row in rows])


@pytest.mark.slow
def test_all_statements_of_the_paper(capsys):
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(support.ROOT / "paper_examples" / "run_all.py"), run_name="__main__")
    out = capsys.readouterr().out
    assert stop.value.code == 0, out
    assert "32 of 32" in out


@pytest.mark.parametrize("name", ["proposition_6", *(f"theorem_{k}" for k in (5, 6, 7, 8, 9, 11))])
def test_an_undecided_verdict_is_no_counterexample(name, monkeypatch):
    from cgclosure.tdi.verdict import Verdict

    def doubting(self, status, *rest, plain=Verdict.__init__, **named):
        plain(self, "undecided" if status == "refuted" else status, *rest, **named)

    monkeypatch.setattr(Verdict, "__init__", doubting)
    monkeypatch.syspath_prepend(support.ROOT / "paper_examples")
    with pytest.raises(AssertionError, match="NOT confirmed"):
        runpy.run_path(str(support.ROOT / "paper_examples" / f"{name}.py"))


def test_a_verdict_says_which_generators_it_judged():
    P = cg.examples.theta_body(3, support.cycle(3))
    plain, proposed = cg.check_tdi(P), cg.check_tdi(P, "auto")
    assert plain.status == "refuted" and "diagonal units" in plain.reason and '"auto"' in plain.reason
    assert plain.generators == [np.diag(row).tolist() for row in np.eye(4, dtype=int)]
    assert proposed and np.outer([1, -1, -1, -1], [1, -1, -1, -1]).tolist() in proposed.generators
    assert cg.check_tdi(P, proposed.generators) and cg.theory.tdi_closure(P, "auto") == P.closure()


@pytest.mark.parametrize("seed", support.seeds(6))
def test_proposals_see_through_a_unimodular_congruence(seed):
    rng = random.Random(seed)
    corners = [(0, 0), (rng.randint(1, 2), 0), (rng.randint(0, 2), rng.randint(1, 2))]
    plain = cg.Spectrahedron.from_inequalities(cg.Polyhedron.from_vertices(corners))
    hidden = support.congruent(plain, support.random_unimodular(rng, 3, 3))
    # A diagonal LMI needs only the diagonal units, and the congruence maps integer multipliers to integer ones.
    assert cg.check_tdi(hidden, "auto").status == cg.check_tdi(plain).status


def test_proposals_on_curved_sets(cli, tmp_path):
    disc = cg.examples.disc()
    assert cg.check_tdi(disc, "auto", [[1, 0], [0, 2], [3, 4], [0, 0]])
    assert cg.check_tdi(disc, "auto", [[1, 0], [1, 1]]).witness == (1, 1)  # the maximum is irrational
    assert cg.check_tdi(disc, "auto", [[0, 1]]).status == "refuted"  # the only optimal multiplier has halves
    assert "whatever the generators" in cg.check_tdi(disc, "auto").reason
    cg.examples.theta_body(3, support.cycle(3)).save(tmp_path / "theta.json")
    assert "--propose" in cli("tdi", tmp_path / "theta.json")[1]
    answer = cli("tdi", tmp_path / "theta.json", "--propose", "--json")[1]
    assert answer["status"] == "proved" and len(answer["generators"]) == 4
