"""How long each command takes on a large input with `--time-limit 3`, and how soon each limit of the formats is refused.

All times are wall time in a fresh process, with its imports. The baseline is the command on a tiny input.
"""

import argparse
import gzip
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cgclosure as cg

LIMIT, ALLOWED, REFUSED_WITHIN, MEMORY = 3, 6, 2, 2 * 2**30


def timed(*arguments: object, capped: bool = False) -> tuple[float, subprocess.CompletedProcess[str]]:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))

    start, command = time.monotonic(), [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap if capped else None, check=False)
    return time.monotonic() - start, done


def write_inputs() -> None:
    rng = np.random.default_rng(0)
    cg.examples.disc(1).save("tiny.json")
    cg.examples.ball(40, [0] * 6).save("ball.json")
    cg.examples.elliptope(40).save("elliptope.json")
    dense = rng.integers(-9, 10, (3, 300, 300))
    cg.Spectrahedron(10**4 * np.eye(300, dtype=int), list(dense + dense.transpose(0, 2, 1))).save("dense.json")
    cg.models.generate("max_cut", 400, 1).save("cut.cbf")
    cg.models.generate("connectivity_tree", 80, 1).save("tree.dat-s")
    for n in (100, 200):
        np.savetxt(f"points{n}.txt", rng.random((n, 2)) * 500)


def commands() -> list[str]:
    sets = [
        f"{command} {name}.json"
        for name in ("ball", "elliptope", "dense")
        for command in ("closure", "rank", "tdi --propose", "normal-form")
    ]
    models = [f"solve {name} {flag}" for name in ("cut.cbf", "tree.dat-s") for flag in ("", "--cuts cg")]
    tours = ["points100.txt --cost angle", "points200.txt --cost angle"]
    if data := os.environ.get("CGCLOSURE_DATA"):
        tours += [f"{data}/qtsp/grid/final_grid1.txt --graph grid"]
    return [
        *sets,
        *models,
        *(f"qtsp {tour} --setting {setting}" for tour in tours for setting in ("auto", "isdp", "sec", "cg2", "sec-cg")),
        "batch cut.cbf -o records.jsonl --workers 1",
    ]


def write_oversized() -> list[str]:
    cbf = "VER\n3\nOBJSENSE\nMIN\n"
    files = {
        "digits.json": json.dumps({"C": [["9" * 1001]], "A": [[[1]]]}),
        "exponent.json": json.dumps({"C": [["1e999999999"]], "A": [[[1]]]}),
        "nested.json": "[" * 10**6,
        "variables.cbf": cbf + "VAR\n1000000000 1\nF 1000000000\n",
        "rows.cbf": cbf + "VAR\n1 1\nF 1\nCON\n1000000000 1\nL+ 1000000000\n",
        "order.cbf": cbf + "PSDVAR\n1\n100000\n",
        "order.dat-s": "1\n1\n1000000000\n1\n1 1 1 1 1\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    with gzip.open("long.cbf.gz", "wb", compresslevel=1) as stream:
        stream.writelines([b"\n" * 2**20] * 300)
    return [f"cg.read('{name}')" for name in (*files, "long.cbf.gz")]


PAST_A_LIMIT = (
    "cg.Spectrahedron(np.eye(501), [np.eye(501)])",
    "cg.Spectrahedron([[1]], [[[1]]] * 501)",
    "cg.Spectrahedron(np.eye(400), [np.eye(400)] * 400)",
    "cg.examples.elliptope(10**5)",
    "cg.examples.ball(1, [0] * 10**5)",
    "cg.examples.tour_lmi(10**4)",
    "cg.examples.disc(10**5).integer_points()",
    "cg.examples.ball(2, [0] * 6).closure(max_norm=10**3)",
    "cg.examples.ball(2, [0] * 19).closure(S=cg.Binary())",
    "cg.hilbert_basis([[1, 0, 0], [0, 1, 0], [1234567, 7654321, 10**8 + 7]])",
    "cg.Problem(np.ones(10**6 + 1))",
    "cg.Problem([1], A_ub=np.ones((10**6 + 1, 1)), b_ub=np.ones(10**6 + 1))",
    "cg.models.generate('max_cut', 10**5)",
    "cg.qtsp.point_instance(1000)",
    "cg.qtsp.Instance.from_costs({(0, 1, 2): 1e15})",
    "cg.qtsp.isdp(cg.qtsp.grid_instance(40, 40, fill=1))",
)

REFUSAL = """
import numpy as np, cgclosure as cg
try:
    {}
    print("NOT REFUSED")
except (cg.InputError, cg.UndecidedError) as error:
    print(error)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the lines that match this pattern")
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        print(f"{timed('-m', 'cgclosure', 'closure', 'tiny.json')[0]:5.1f} s  baseline")
        for line in (line for line in commands() if re.search(only, line)):
            seconds, done = timed("-m", "cgclosure", *line.split(), "--time-limit", LIMIT)
            fault = "LATE" * (seconds > ALLOWED) + "TRACEBACK" * ("Traceback" in done.stderr)
            print(f"{seconds:5.1f} s  {line}: exit {done.returncode} {fault}", flush=True)
        for call in (call for call in (*write_oversized(), *PAST_A_LIMIT) if re.search(only, call)):
            seconds, done = timed("-c", REFUSAL.format(call), capped=True)
            said = (done.stdout or done.stderr).strip().splitlines()[-1][:90]
            print(f"{seconds:5.1f} s  {call}: {said} {'LATE' * (seconds > REFUSED_WITHIN)}", flush=True)


if __name__ == "__main__":
    main()
