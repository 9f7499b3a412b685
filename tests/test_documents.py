import doctest
import operator
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest

import cgclosure as cg
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.name == "gallery.md")) for p in PAGES]
)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    if page.name == "command-line.md":  # The other pages need no file of the repository.
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(), {}
    for kind, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(code, namespace)
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            namespace = example.globs
        elif kind == "sh":
            assert all(
                cli(*shlex.split(line)[1:])[0] == 0 for line in code.splitlines() if line.startswith("cgclosure ")
            )
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http)([^)#]+)", text))


def test_the_map_of_the_paper_is_whole_and_its_functions_exist():
    text = (ROOT / "docs" / "paper.md").read_text()
    counts = {"Definition": 6, "Proposition": 9, "Theorem": 11, "Corollary": 2, "Lemma": 1}
    assert all(f"| {kind} {k} " in text for kind, count in counts.items() for k in range(1, count + 1))
    for name in re.findall(r"[|,] `([\w.]+)", text):
        assert callable(operator.attrgetter(name.replace("P.", "Spectrahedron."))(cg))


@pytest.mark.slow
def test_figures_are_drawn(tmp_path):
    command = [sys.executable, ROOT / "figures" / "draw.py", "--formats", "png"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert len(list((tmp_path / "out" / "figures").glob("*.png"))) == 14


def test_the_example_of_own_parts_runs():
    assert runpy.run_path(str(ROOT / "examples" / "own_parts.py"))["result"].objective == 17


def test_each_picture_is_shown_and_all_are_small():
    pictures = list((ROOT / "docs" / "images").iterdir())
    shown = {name for page in PAGES for name in re.findall(r"images/([\w-]+\.png)", page.read_text())}
    assert shown == {path.name for path in pictures} and sum(path.stat().st_size for path in pictures) < 3e6
