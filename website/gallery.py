"""Draw the pictures of docs/gallery.md."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

import cgclosure as cg

BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
PIXELS_PER_INCH = 96
"""As CSS defines them."""


def illustrated(text: str, folder: Path) -> str:
    """The page with a picture below each block that draws one, and a link to it as a vector file."""
    namespace: dict[str, Any] = {}

    def with_picture(block: re.Match[str]) -> str:
        plt.close("all")
        exec(block[1], namespace)
        if not plt.get_fignums():
            return block[0]
        title = re.findall(r"^## (.*)", text[: block.start()], re.MULTILINE)[-1]
        name = f"images/{re.sub(r'[^a-z0-9]+', '-', title.lower())}"
        for ending in ("png", "pdf"):
            cg.plot.save(plt.gcf(), folder / f"{name}.{ending}")
        with Image.open(folder / f"{name}.png") as image:
            width = round(image.width / image.info["dpi"][0] * PIXELS_PER_INCH)
        return f"{block[0]}\n```{{image}} {name}.png\n:alt: {title}\n:width: {width}\n```\n\n[As PDF]({name}.pdf)\n"

    return BLOCK.sub(with_picture, text)
