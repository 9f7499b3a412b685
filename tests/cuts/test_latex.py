"""The LaTeX of polyhedra and cuts. Each printed proof is read back from its text, and checked as an identity."""

import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests.support import from_matrix, random_spectrahedron, seeds, theta


def parsed(text):
    text = re.sub(r"([a-zA-Z])_\{(\d+)\}", r"\1\2", re.sub(r"\\left|\\right|\\hline|\\rule\{.*?\}\{.*?\}", "", text))
    text = re.sub(r"\\sqrt\{(\d+)\}", r"sqrt(\1)", text)
    text = re.sub(r"\\frac\{(.*?)\}\{(.*?)\}", r"((\1)/(\2))", text)
    return sympy.sympify(re.sub(r"(?<=[\w)]) +(?=[\w(])", "*", text.strip()), rational=True)


def check(P, cut, before=None):
    """Returns the vectors. A cut of a later round sums inequalities of the closure `before`."""
    lines = cut.to_latex(proof=True).split(r"\mbox{weight}")[1].splitlines()[1:]
    rows = [line.removesuffix(r"\\[2pt]").split("&") for line in lines if line.count("&") == 4]
    steps = [(label.strip(), v.strip(), parsed(right) - parsed(left)) for label, v, left, _, right in rows]
    terms, (total, *rounded) = (
        [step for step in steps if step[0].startswith(r"\mbox") == side] for side in (False, True)
    )
    M, vectors = (P if before is None else before).to_sympy(), []
    for weight, v, slack in terms:
        assert parsed(weight) > 0
        if not v:
            assert any(sympy.expand(slack - entry) == 0 for entry in M.diagonal())
            continue
        units = {sympy.Symbol(f"e{i + 1}"): sympy.eye(M.rows)[:, i] for i in range(M.rows)}
        listed = sympy.Matrix([parsed(v).coeff(e) for e in units] if "e_" in v else list(parsed(v)))
        assert sympy.simplify((listed.T @ M @ listed)[0] - slack) == 0
        vectors.append(listed)
    assert sympy.simplify(sum(parsed(weight) * slack for weight, _, slack in terms) - total[2]) == 0
    variables = sympy.symbols(P.names)
    constant = total[2].subs(dict.fromkeys(variables, 0))
    assert sympy.simplify(total[2] - constant + np.dot(cut.c, variables)) == 0
    assert sympy.floor(constant) <= cut.rhs if rounded else constant == cut.rhs
    assert not rounded or rounded[-1][2] == cut.rhs - np.dot(cut.c, variables)
    return vectors


@pytest.mark.parametrize("seed", seeds(12))
def test_each_cut_of_each_round_has_a_true_proof(seed):
    P = random_spectrahedron(seed)
    closures = P.closures(2)
    for before, K in zip([None, *closures], closures, strict=False):
        for cut in K.cuts[:6]:
            check(P, cut, before and cg.Polyhedron([each.inequality for each in before.cuts]))


def examples():
    root = from_matrix(lambda x, y: [[[1 + sympy.sqrt(2) * x, y], [y, 2 - x]]])
    yield from ((P, P.strongest_cut([2, 3])) for P in (cg.examples.disc(sympy.sqrt(7)), root, cg.examples.disc(-1)))
    yield (T := theta(nx.cycle_graph(9))), T.strongest_cut([1] * 9)
    yield (P := cg.examples.example1()), P.eigenvector_cut([9, 9])
    yield P, P.cut(P.closure().cuts[0].multiplier)
    yield (K := cg.Polyhedron([[2, 2, 3], [2, -2, 1], [-1, 0, 0]])), K.strongest_cut([1, 0])


@pytest.mark.slow
def test_proofs_with_irrational_entries_helpers_and_no_rounding():
    for P, cut in examples():
        check(P, cut)


def test_the_proofs_of_familiar_cuts_are_short():
    P = cg.examples.cut_elliptope(5)
    for cut in P.closure().cuts:  # triangle and pentagonal inequalities
        (v,) = check(P, cut)
        assert max(abs(v)) == 1
    P = cg.examples.example1()
    assert all(len(vs := check(P, cut)) <= 2 and max(max(abs(v)) for v in vs) <= 8 for cut in P.closure().cuts)


def test_the_last_step_says_what_it_rests_on():
    disc = cg.examples.disc(2)
    assert r"\mbox{on the set S} &  & 3 x_{1} + 4 x_{2} & \le & 7" in disc.strongest_cut(
        [3, 4], S=cg.Binary()
    ).to_latex(True)
    assert r"as x $\ge$ 0} &  & x_{1} & \le & 3" in disc.cut([[0, 0], [0, "3/2"]], nonnegative=True).to_latex(True)
    weakly_empty = from_matrix(lambda x, y: [[[0, 1], [1, x]], [[y]]]).strongest_cut([1, 1])
    for cut in (cg.Cut((1, 1), 2), disc.strongest_cut([1, 1], exact=False), weakly_empty):
        with pytest.raises(cg.InputError, match=r"no exact multiplier|no sum of squares"):
            cut.to_latex(proof=True)
    assert "not proved" in disc.strongest_cut([1, 1], exact=False).to_latex()
    assert "not proved" in disc.closure(max_norm=1).to_latex()


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="LaTeX is not installed")
def test_it_compiles_without_packages_in_text_and_in_formulas(tmp_path):
    names = [["α", "Gamma_2"], ["flow", "x[1,2]"], ["a_b %&#", "\\input{x}"], ["流", "y"]]
    sets = [
        cg.Spectrahedron.from_inequalities([[2, 0, 1], [-1, 0, 1], [0, 1, 0], [0, -1, 0]], names=pair) for pair in names
    ]
    parts = [K.to_latex() for K in (*(P.closure() for P in sets), cg.Polyhedron([], 1), cg.Polyhedron([[0, -1]]))]
    cuts = [*(cut for _, cut in examples()), *(P.strongest_cut([1, 1]) for P in sets)]
    parts += [cut.to_latex(proof) for cut in cuts for proof in (False, True)]
    parts.append(cg.examples.disc().eigenvector_cut([2e9, 1], exact=False).to_latex())
    body = "\n\n".join(f"{part}\n\\[{part}\\]" for part in parts)
    (tmp_path / "page.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}", "ascii"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-600:]
