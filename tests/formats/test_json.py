import gzip

import pytest

import cgclosure as cg
from tests.support import SAMPLES

CLEAN = (SAMPLES / "closures" / "paper_example1.json").read_text().replace(", ", ",\n")

BAD = [
    ("", "empty"),
    ("[1]", "JSON object"),
    ('{"C": [[1]]', "line 1"),
    ('{"c": [[1]], "A": [[[1]]]}', "unknown key 'c'"),
    ('{"C": [[1]]}', 'lacks the key "A"'),
    ('{"C": [[1]], "C": [[1]], "A": []}', "twice"),
    ('{"C": [[1]], "A": []}', "no variable"),
    ('{"C": [[1, 2], [3, 1]], "A": [[[1, 0], [0, 1]]]}', "C[0][1] is 2"),
    ('{"C": [[1, 2], [2]], "A": [[[1, 0], [0, 1]]]}', "C[1] has length 1"),
    ('{"C": [[1]], "A": [[[1, 0], [0, 1]]]}', "A[0] has 2"),
    ('{"C": [[1]], "A": [[[NaN]]]}', "A[0][0][0] is 'NaN'"),
    ('{"C": [[true]], "A": [[[1]]]}', "C[0][0]"),
    ('{"C": [["1/0"]], "A": [[[1]]]}', "division by zero"),
    ('{"C": [["1e999999999"]], "A": [[[1]]]}', "exponent"),
    ('{"C": [[1e999999999]], "A": [[[1]]]}', "exponent"),
    ('{"C": [[' + "9" * 10**5 + ']], "A": [[[1]]]}', "digits"),
    ('{"C": [["__import__(\'os\').getpid()"]], "A": [[[1]]]}', "not a finite number"),
    ('{"C": ' + "[" * 10**5, "nested"),
    ('{"C": [' + "[1]," * 600 + '[1]], "A": [[[1]]]}', "limits"),
    ('{"version": 3, "C": [[1]], "A": [[[1]]]}', "version"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_files(cli, tmp_path, text, message):
    path = tmp_path / "bad.json"
    path.write_text(text)
    status, out, err = cli("closure", path)
    assert status == 2 and not out and message in err and "bad.json" in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(tmp_path, encoding):
    for name, wrap in (("p.json", bytes), ("p.json.gz", gzip.compress)):
        (tmp_path / name).write_bytes(wrap(CLEAN.replace("\n", "\r\n").encode(encoding)))
        assert cg.read(tmp_path / name).A == cg.examples.example1().A


@pytest.mark.parametrize("name", ["dual", "primal", "blocks"])
def test_released_files_open_and_round_trip(tmp_path, name):
    P = cg.read(SAMPLES / "formats" / f"spectrahedron-v1-{name}.json")
    assert len(P.integer_points()) == {"dual": 10, "primal": 2, "blocks": 3}[name]
    P.save(tmp_path / "again.json")
    again = cg.read(tmp_path / "again.json")
    assert (again.C, again.A, again.names, again.name) == (P.C, P.A, P.names, P.name)
