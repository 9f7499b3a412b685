"""Redraw the pictures of the manual, in docs/images."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

import cgclosure as cg

from . import ROOT

BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^]]*\]\((\S+)\.png\)\n)?", re.MULTILINE | re.DOTALL)

PIXELS_PER_INCH = 120
"""A little more than a screen has, since Markdown shows a picture pixel for pixel."""

CHART = ROOT / "out" / "figures" / "libraries.png"
"""figures/draw.py makes it from the records of the benchmark, if there are any."""


def figures(text: str) -> Iterator[tuple[str, Figure]]:
    """Of each block of code that a picture follows, with the path of that picture."""
    namespace: dict[str, Any] = {}
    for code, name in BLOCK.findall(text):
        plt.close("all")
        exec(code, namespace)
        if name:
            yield name, plt.gcf()


def with_vector_files(text: str, folder: Path) -> str:
    """The page with a link below each picture, to its PDF in the folder."""
    for name, figure in figures(text):
        cg.plot.save(figure, folder / f"{name}.pdf")
        text = text.replace(f"({name}.png)\n", f"({name}.png)\n\n[As PDF]({name}.pdf)\n")
    return text


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as image:
        scale = PIXELS_PER_INCH / image.info["dpi"][0]
        small = image.convert("RGB").resize(
            (round(image.width * scale), round(image.height * scale)), Image.Resampling.LANCZOS
        )
    small.save(target, optimize=True)


def main() -> None:
    plt.switch_backend("agg")
    docs = ROOT / "docs"
    for name, figure in figures((docs / "gallery.md").read_text()):
        cg.plot.save(figure, path := docs / f"{name}.png")
        shrink(path, path)
        print(path.relative_to(ROOT))
    if CHART.exists():
        shrink(CHART, docs / "images" / CHART.name)


if __name__ == "__main__":
    main()
