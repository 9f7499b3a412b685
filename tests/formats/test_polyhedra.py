"""Polyhedra that leave the program. Other programs read them, and must agree."""

import random
import re
import shutil
import subprocess
from fractions import Fraction

import highspy
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests.support import SAMPLES, seeds


def needs(program):
    return pytest.mark.skipif(shutil.which(program) is None, reason=f"{program} is not installed")


def run(*words, folder):
    return subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True, timeout=60).stdout


def converted(program, path, ending):
    """The versions of cdd differ in the name that they give the result."""
    run(program, path.name, *[f"result{ending}"] * (program == "lrs"), folder=path.parent)
    (result,) = path.parent.glob(f"*{ending}")
    found = cg.read(result)
    for each in path.parent.iterdir():
        each.unlink()
    return found


def polyhedra(seed):
    """Flat ones, unbounded ones and ones with lines among them. None is empty."""
    rng = random.Random(seed)
    for _ in range(5):
        m = rng.randint(1, 4)
        points = [
            [Fraction(rng.randint(-9, 9), rng.randint(1, 3)) for _ in range(m)] for _ in range(rng.randint(1, m + 3))
        ]
        rays = [[rng.randint(-2, 2) for _ in range(m)] for _ in range(rng.choice([0, 0, 1, 2]))]
        yield cg.Polyhedron.from_vertices(points, rays + [[-v for v in ray] for ray in rays[: rng.randint(0, 1)]])


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("program", [pytest.param(name, marks=needs(name)) for name in ("lrs", "scdd_gmp")])
def test_lrs_and_cdd_convert_what_we_write_and_we_read_that(program, seed, tmp_path):
    for K in polyhedra(seed):
        for ours, theirs in ((".ine", ".ext"), (".ext", ".ine")):
            K.save(path := tmp_path / f"K{ours}")
            assert cg.read(path) == K
            assert converted(program, path, theirs) == K


@needs("scdd_gmp")
def test_no_title_is_taken_for_a_keyword(tmp_path):
    hull, begin = sympy.symbols("hull begin")
    K = cg.Spectrahedron.from_sympy([hull >= 0, begin >= 0, 2 * hull + 2 * begin <= 5])
    K.name = "the hull of linearity 1 1 */ ∩"
    K.integer_hull().save(tmp_path / "K.ine")
    assert cg.read(tmp_path / "K.ine").names == ("begin", "hull")
    assert converted("scdd_gmp", tmp_path / "K.ine", ".ext") == K.integer_hull()


@needs("normaliz")
@pytest.mark.parametrize("seed", seeds(4))
def test_normaliz_finds_our_vertices_and_lattice_points(seed, tmp_path):
    for K in polyhedra(seed):
        K.save(tmp_path / "K.in")
        run("normaliz", "K", folder=tmp_path)
        report = (tmp_path / "K.out").read_text()
        table = re.search(r"vertices of polyhedron:\n(.*?)\n\n", report, re.DOTALL)[1]
        vertices = [[Fraction(int(v), int(row[-1])) for v in row[:-1]] for row in map(str.split, table.splitlines())]
        assert cg.Polyhedron.from_vertices(vertices, [*K.rays, *K.lines, *-np.array(K.lines, dtype=int)]) == K
        assert int(re.search(r"(\d+) extreme rays of recession cone", report)[1]) == len(K.rays)
        if K.is_bounded():
            assert (
                int(re.search(r"(\d+) (lattice points in polytope|module generators)", report)[1])
                == K.count_integer_points()
            )


@pytest.mark.parametrize("seed", seeds(4))
def test_highs_finds_our_maxima(seed, tmp_path):
    rng = np.random.default_rng(seed)
    for K in [
        *polyhedra(seed),
        cg.Polyhedron([[0, 0, -1]]),
        cg.Polyhedron([], 2),
        cg.examples.cut_elliptope(5).integer_hull(),
    ]:
        K.save(tmp_path / "K.lp")
        highs, c = highspy.Highs(), rng.integers(-3, 4, K.ambient_dim)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        assert highs.readModel(str(tmp_path / "K.lp")) == highspy.HighsStatus.kOk
        assert tuple(highs.getLp().col_names_) == K.names
        highs.changeColsCost(len(c), np.arange(len(c)), -c.astype(float))
        highs.run()
        others = {"Infeasible": -np.inf, "Unbounded": np.inf}
        found = others.get(highs.modelStatusToString(highs.getModelStatus()), -highs.getObjectiveValue())
        assert found == pytest.approx(float(K.support(c)))


@pytest.mark.parametrize("names", [["e1", "x"], ["free", "x"], ["a b", "x"], ["x", "x"], ["α", "β"], ["inflow", "st"]])
def test_names_that_an_lp_file_cannot_hold_are_replaced(names, tmp_path):
    cg.Spectrahedron.from_inequalities([[1, 2, 3]], names=names).save(tmp_path / "K.lp")
    assert " c1: + 1 x1 + 2 x2 <= 3" in (tmp_path / "K.lp").read_text("ascii")


SQUARE = "square\nH-representation\nbegin\n4 3 integer\n0 1 0\n0 0 1\n1 -1 0\n1 0 -1\nend\n"


@pytest.mark.parametrize(
    "content",
    [
        SQUARE,
        SQUARE.replace("\n", "\r\n").replace("1 -1 0", "1.0E+00 -1\n 0").replace("integer", "real"),
        "nonnegative\nbegin\n2 3 rational\n1/2 -1/2 0\n* a comment\n1 0 -1\nend\nmaximize 0 1 1",
        "V-representation\nbegin\n***** 3 rational\n1 0 0\n*restart\n"
        "V-representation\nbegin\n***** 3 rational\n1 0 0\n1 0 1\n2 2 0\n1 1 1\nend",
    ],
)
@pytest.mark.parametrize("name", ["K.ine", "K.txt"])
def test_the_ways_to_write_a_square(content, name, tmp_path, cli):
    (tmp_path / name).write_text(content)
    assert cg.read(tmp_path / name).vertices == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert cli("rank", tmp_path / name, "--json")[1]["rank"] == 0 and cli("tdi", tmp_path / name)[0] == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SQUARE.replace("end\n", ""), "cut off"),
        (SQUARE.replace("4 3", "5 3"), "line 4: there are 12 entries"),
        (SQUARE.replace("0 1 0", "0 one 0"), "line 5"),
        (SQUARE.replace("begin", "linearity 1 9\nbegin"), "out of the range"),
        (SQUARE.replace("begin", "linearity 2 1\nbegin"), "fewer than 2"),
        (SQUARE.replace(" integer", ""), "integer, rational or real"),
        (SQUARE + "project 1 1", "not supported"),
        ("*lrs\nNo feasible solution", "lrs found it empty"),
        ("V-representation\nbegin\n1 3 integer\n-1 0 0\nend", "starts with 1"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(content, cause, tmp_path):
    (tmp_path / "K.ine").write_text(content)
    with pytest.raises(cg.InputError, match=cause):
        cg.read(tmp_path / "K.ine")


@pytest.mark.parametrize("ending", [".ine", ".ext", ".in", ".lp", ".dat", ""])
def test_json_opens_under_any_name(ending, tmp_path):
    for sample in (SAMPLES / "formats").glob("spectrahedron-*"):
        assert cg.read(shutil.copy(sample, tmp_path / f"K{ending}")).A == cg.read(sample).A


def test_the_ending_picks_the_format(tmp_path):
    K = cg.examples.example1().closure(time_limit=0, max_norm=1)
    for name in ("K.ine.gz", "K.EXT", "K.other"):
        K.save(tmp_path / name)
        assert cg.read(tmp_path / name) == K and "NOT proved" in cg.read(tmp_path / name).name
    assert (tmp_path / "K.other").read_text().startswith("{")
    with pytest.raises(cg.InputError, match=r"disc\.ine: the set is curved"):
        cg.examples.disc().save(tmp_path / "disc.ine")
    K.save(tmp_path / "K.lp")
    with pytest.raises(cg.InputError, match="written, but not read"):
        cg.read(tmp_path / "K.lp")
    for empty in ("E.ine", "E.ext"):
        cg.Polyhedron([[1, 0], [-1, -1]]).save(tmp_path / empty)
        assert cg.read(tmp_path / empty).is_empty()
