"""Build the site in out/site. The pages keep the layout of the repository, so their links hold in both."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

import matplotlib
from plotly.offline import get_plotlyjs
from sphinx.cmd.build import build_main

from . import ROOT, SITE, course, gallery, reference

SOURCE = ROOT / "build" / "site"
TASKS = "explore ranks solving tours separators certify cluster questions"
REFERENCE = "concepts glossary gallery pictures guarantees command-line formats paper corrections results performance bibliography"
INTERNALS = "certificates architecture"


def _contents(caption: str, pages: Iterable[Path]) -> str:
    entries = "\n".join(page.relative_to(SOURCE).with_suffix("").as_posix() for page in pages)
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def gather() -> None:
    docs = shutil.copytree(ROOT / "docs", SOURCE / "docs")
    pictures, names = docs / "gallery.md", docs / "api.md"
    pictures.write_text(gallery.with_vector_files(pictures.read_text(), docs))
    entries = reference.write(names.read_text(), SOURCE / "reference")
    names.write_text(reference.linked(names.read_text()))

    folder = shutil.copytree(ROOT / "notebooks", SOURCE / "notebooks", ignore=shutil.ignore_patterns(".*"))
    notebooks = sorted(folder.glob("*.ipynb"), key=lambda path: int(path.name.split("-")[0]))
    for notebook in notebooks:
        print("running", notebook.name, flush=True)
        course.execute(notebook)

    contents = [
        _contents("Course", notebooks),
        _contents("Tasks", [docs / page for page in TASKS.split()]),
        _contents("Reference", [docs / page for page in REFERENCE.split()]),
        _contents("Public names", [names, *entries]),
        _contents("Internals", [docs / page for page in INTERNALS.split()]),
    ]
    (SOURCE / "index.md").write_text((ROOT / "README.md").read_text() + "".join(contents))


def main() -> int:
    matplotlib.use("agg")
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather()
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(ROOT / "build" / "doctrees"), "--fresh-env"]
    failed = build_main([*options, "--conf-dir", str(ROOT / "website"), str(SOURCE), str(SITE)])
    (SITE / "_static" / "plotly.min.js").write_text(get_plotlyjs())
    return failed


if __name__ == "__main__":
    sys.exit(main())
