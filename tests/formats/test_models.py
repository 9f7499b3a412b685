import gzip
import math

import pytest

import cgclosure as cg
from cgclosure.problem import model_of
from tests.isdp.models import agrees, random_model
from tests.support import ROOT, SAMPLES

CBF, SDPA = ((ROOT / "examples" / name).read_text() for name in ("ellipse.cbf", "ellipse.dat-s"))


def solved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return cg.solve(cg.read(tmp_path / name)).objective


@pytest.mark.parametrize(("name", "text", "value"), [("m.cbf", CBF, 6.5), ("m.dat-s", SDPA, -5)])
def test_variants_read_like_the_clean_file(tmp_path, name, text, value):
    spaced = text.replace("\n", "\r\n\r\n").replace("-0.5", "-5.0D-1")
    for content in (
        text,
        spaced,
        spaced.encode("utf-16"),
        text.encode("utf-8-sig"),
        gzip.compress(text.encode()),
        text.replace(" ", "\t"),
    ):
        assert solved(tmp_path, name, content) == solved(tmp_path, "plain", content) == value


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*INTEGER", "*INTEGERS*"),
        ("2 -1\n", "(2, -1)= sizes\n"),
        ("-2 1\n", "{-2,\n+1.}\n"),
        ("1 1 1 2 -1", '1 1 2 1 -1remark\n" note\n1 1 1 1 0'),
    ],
)
def test_sdpa_dialects(tmp_path, old, new):
    (tmp_path / "m.dat-s").write_text(SDPA.replace(old, new))
    assert model_of(cg.read(tmp_path / "m.dat-s")) == model_of(cg.read(ROOT / "examples" / "ellipse.dat-s"))


def test_indicator(tmp_path):
    text = "2\n1\n-2\n-1 -3\n0 1 1 1 -9\n1 1 1 1 -1\n0 1 2 2 -{}\n1 1 2 2 -1\n-2 1 2 2 1\n*INTEGER\n*1\n"
    assert [solved(tmp_path, "m.dat-s", text.format(cap)) for cap in (2, 8)] == [-9, -11]
    cg.read(tmp_path / "m.dat-s").save(tmp_path / "again.dat-s")
    assert cg.solve(cg.read(tmp_path / "again.dat-s")).objective == -11


def test_cbf_cones_and_matrix_variables(tmp_path):
    head = "VER\n3\nOBJSENSE\nMAX\n"
    rotated = (
        head + "VAR\n3 1\nQR 3\nCON\n2 1\nL= 2\nOBJACOORD\n1\n2 1\nACOORD\n2\n0 0 1\n1 1 1\nBCOORD\n2\n0 -3\n1 -5\n"
    )
    assert solved(tmp_path, "m.cbf", rotated) == pytest.approx(math.sqrt(30))
    matrix = (
        head + "PSDVAR\n1\n2\nCON\n1 1\nL- 1\nOBJFCOORD\n1\n0 1 0 1\nFCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -4\n"
    )
    assert solved(tmp_path, "m.cbf", matrix) == pytest.approx(4)


@pytest.mark.parametrize("ending", [".cbf", ".dat-s.gz"])
@pytest.mark.parametrize("seed", range(8))
def test_round_trip(tmp_path, seed, ending):
    problem, optimum, unit = random_model(seed)
    problem.save(tmp_path / f"m{ending}")
    assert agrees(cg.solve(cg.read(tmp_path / f"m{ending}")), optimum, unit)


@pytest.mark.parametrize("name", ["model-v1.cbf", "model-v1.dat-s"])
def test_files_that_a_release_wrote(name):
    assert cg.solve(cg.read(SAMPLES / "formats" / name)).objective == 6.5


BAD = [
    ("m.cbf", CBF[: CBF.index("0 1 1 0")], "line 34: the file ends in HCOORD"),
    ("m.cbf", CBF.replace("0 1 1 0 -1", "0 2 1 0 -1"), "line 35: the variable is 2, out of the range 0 to 1"),
    ("m.cbf", CBF.replace("0 1 1 3", "0 0 1 3"), "twice"),
    ("m.cbf", CBF.replace("-0.5", "nan"), "line 34: the value"),
    ("m.cbf", CBF.replace("F 2", "EXP 2"), "the size of EXP is 2"),
    ("m.cbf", CBF.replace("F 2", "SVECPSD 2"), "SVECPSD"),
    ("m.cbf", CBF + "\nPSDCONRANK1\n1\n0\n", "rank-one"),
    ("m.cbf", CBF.replace("2 1\nF 2", "99999999999 1\nF 99999999999"), "out of the range"),
    ("m.dat-s", SDPA + "*RANK1\n*1\n", "rank-one"),
    ("m.dat-s", SDPA.replace("2 -1\n", "99999999 -1\n"), "line 4: a block size"),
    ("m.dat-s", SDPA.replace("2 1 1 2 -1", "2 1 1 3 -1"), "line 12: the column is 3"),
    ("m.dat-s", SDPA.replace("-0.5", "-0.5.1"), "line 11: the value"),
    ("m.dat-s", SDPA.replace("-0.5", "-0,5"), "line 11"),
    ("m.dat-s", SDPA[: SDPA.index(" -0.5")], "line 11: an entry needs five"),
    ("m.dat-s", SDPA.replace("-2 1\n", "-2\n"), "the objective"),
    ("m.dat-s", SDPA.replace("*2", "*3"), "line 17: the integer variable"),
]


@pytest.mark.parametrize(("name", "text", "message"), BAD, ids=[m for *_, m in BAD])
def test_bad_files(cli, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    status, _, err = cli("solve", tmp_path / name)
    assert status == 2 and name in err and message in err


def test_commands(cli):
    status, out, _ = cli("solve", ROOT / "examples" / "ellipse.cbf", "--json", "--cuts", "cg")
    assert (status, out["status"], out["objective"], out["bound"], out["x"]) == (0, "optimal", 6.5, 6.5, [3, 0])
    assert "x1 = 2" in cli("solve", ROOT / "examples" / "ellipse.dat-s")[1]
    assert cli("closure", ROOT / "examples" / "ellipse.cbf", "--json")[1]["rank"] == 2
