"""Time to draw each picture of the gallery and write it as PNG, beside that of an empty Matplotlib figure."""

import re
import statistics
import tempfile
import time
from pathlib import Path

import common

GALLERY = Path(__file__).resolve().parent.parent / "docs" / "gallery.md"
EMPTY = "import matplotlib.pyplot as plt\nplt.figure().add_subplot()"
REPEATS = 3


def measured(imports, code):
    """First from scratch, with loading the libraries. Then the last line alone, when the set knows its closures."""
    namespace = {}

    def seconds(lines):
        start = time.perf_counter()
        exec(lines, namespace)
        import matplotlib.pyplot as plt

        with tempfile.TemporaryDirectory() as folder:
            namespace["cg"].plot.save(plt.gcf(), Path(folder, "picture.png"))
        plt.close("all")
        return time.perf_counter() - start

    scratch = seconds(imports + code)
    return {"scratch": scratch, "known": statistics.median(seconds(code.splitlines()[-1]) for _ in range(REPEATS))}


def main():
    text = GALLERY.read_text()
    imports, *blocks = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    titles = re.findall(r"^## (.*)", text, re.MULTILINE)
    common.header("picture", "closures known, s", "from scratch, s", "MB")
    for title, code in [("An empty figure", EMPTY), *zip(titles, blocks, strict=True)]:
        run = common.isolated(measured, imports, code)
        common.row(title, run["known"], run["scratch"], run["megabytes"])


if __name__ == "__main__":
    main()
