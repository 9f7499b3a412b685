"""Open each page of the site in Chromium without a network, and report what is broken."""

from __future__ import annotations

import argparse
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from playwright.sync_api import Page, sync_playwright

from . import SITE

TYPESET = "window.MathJax?.startup?.promise"
UNRENDERED = ".math:not(:has(mjx-container)), mjx-merror, mjx-mtext[style*='red']"
"""MathJax shows an unknown command in red."""


def _faults(page: Page, path: Path) -> list[str]:
    faults: list[str] = []
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("requestfailed", lambda request: faults.append(f"not loaded: {request.url}"))
    page.goto(path.as_uri())
    page.evaluate(TYPESET)
    faults += [f"formula: {text}" for text in page.locator(UNRENDERED).all_text_contents()]
    if "$" in "".join(page.locator("article p").all_inner_texts()):
        faults.append("a dollar sign is left in the text")
    return faults


def _dead(links: set[str], anchors: dict[Path, set[str]]) -> Iterator[str]:
    for link in sorted(links):
        parts = urlsplit(link)
        target = Path(url2pathname(parts.path))
        is_there = target.exists() and (not parts.fragment or unquote(parts.fragment) in anchors.get(target, ()))
        if parts.scheme == "file" and not is_there:
            yield f"dead link: {link}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path, metavar="FOLDER", help="also save a picture of each page")
    folder = parser.parse_args().screenshots
    faults: list[str] = []
    links: set[str] = set()
    anchors: dict[Path, set[str]] = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        context = browser.new_context(offline=True, viewport={"width": 1280, "height": 900})
        for path in sorted(SITE.rglob("*.html")):
            page = context.new_page()
            faults += [f"{path.name}: {fault}" for fault in _faults(page, path)]
            links |= set(page.evaluate("[...document.links].map(link => link.href)"))
            anchors[path] = set(page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)"))
            if folder:
                page.screenshot(path=folder / f"{path.parent.name}-{path.stem}.png", full_page=True)
            page.close()
    faults += _dead(links, anchors)
    print(*faults, f"{len(anchors)} pages, {len(links)} links, {len(faults)} faults", sep="\n")
    return int(bool(faults) or not anchors)


if __name__ == "__main__":
    sys.exit(main())
