import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sympy

import cgclosure as cg
from cgclosure.plot import style
from cgclosure.plot.scene import Scene
from tests import support
from tests.closure.test_degenerate import CASES

HOSTILE = r"<script>alert(1)</script> $\frac{$ }\input{x} %{y}"


def has_tikz():
    return shutil.which("pdflatex") and subprocess.run(["kpsewhich", "tikz.sty"], capture_output=True).returncode == 0


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_boundary_is_the_true_one():
    points = Scene(cg.examples.disc(3)).boundary
    assert np.allclose(np.hypot(*points.T), 3) and len(points) > 200
    shadow = Scene(cg.examples.ball(2, [0] * 4), axes=[0, 2]).boundary
    assert np.allclose(np.hypot(*shadow.T), 2, atol=1e-5)
    section = Scene(cg.examples.ball(5, [0] * 3), fix={"x2": 3}).fill(1)
    assert np.allclose(np.hypot(*section.boundary.T), 4) and len(section.points) == 49


def test_legends_say_what_is_proved():
    ax = style.detached()
    assert cg.examples.example1().plot(ax) is ax
    assert labels(ax) == ["$P$", "$P^{(1)}$", "hull $P_I$ = $P^{(2)}$", "integer points"]
    assert "$P^{(1)}$, not proved" in labels(cg.examples.example1().plot(style.detached(), time_limit=0))


@pytest.mark.parametrize("name", ["empty", "integer point", "segment", "line without lattice", "irrational segment"])
@pytest.mark.slow
def test_degenerate_sets_draw(tmp_path, name):
    P = support.from_matrix(CASES[name][0])
    ax = P.plot(style.detached())
    cg.plot.save(ax, tmp_path / "p.svg")
    assert ("$P$, empty" in labels(ax)) == (name == "empty")
    lifted = cg.Spectrahedron(P.C, [*P.A, 0 * np.array(P.C)]) & cg.Spectrahedron.from_inequalities(
        [[0, 0, 1, 1], [0, 0, -1, 0]]
    )
    cg.plot.save(lifted.plot(style.detached(True)), tmp_path / "p.png")
    assert lifted.plot3d().data[0].name.startswith("P")


def test_unbounded_and_one_dimensional_sets():
    assert cg.examples.parabola().plot(style.detached()).get_xlim() == (-6, 6)
    assert "integer points" in labels(cg.examples.ball("3/2", [0]).plot(style.detached()))


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("tex", b"\\begin{tikz")]
)
def test_exports_keep_names_as_text(tmp_path, ending, start):
    disc = cg.examples.disc(2)
    P = cg.Spectrahedron(disc.C, disc.A, names=[HOSTILE, "y"], name=HOSTILE)
    cg.plot.save(cg.plot.cut(P, [1, 1], style.detached()), tmp_path / f"p.{ending}")
    content = (tmp_path / f"p.{ending}").read_bytes()
    assert content.startswith(start) and (ending != "tex" or b"\\input" not in content)
    if ending == "tex" and has_tikz():
        (tmp_path / "d.tex").write_text(
            r"\documentclass{article}\usepackage{tikz}\begin{document}\input{p}\end{document}"
        )
        assert subprocess.run(["pdflatex", "-halt-on-error", "d"], cwd=tmp_path, capture_output=True).returncode == 0


def test_displays():
    P = cg.examples.example2()
    assert ">proved<" in P.closure()._repr_html_() and "and 34 more" in P.closure()._repr_html_()
    assert "NOT proved" in P.closure(max_norm=2)._repr_html_() and P.closures()._repr_html_().count(">proved<") == 6
    assert r"2 x_{1} - x_{2} \le 6" in cg.examples.example1().strongest_cut([2, -1])._repr_latex_()
    assert "NOT proved" in P.strongest_cut([1, 0, 0], exact=False)._repr_latex_()
    assert r"\ddots" in cg.examples.elliptope(12)._repr_latex_()
    assert (
        ">optimal<" in cg.solve(cg.Problem([1, 1, 1], P))._repr_html_() and ">refuted<" in cg.check_tdi(P)._repr_html_()
    )
    assert r"\sqrt{2}" in cg.Spectrahedron([[sympy.sqrt(2)]], [[[1 - sympy.pi]]])._repr_latex_()
    hostile = cg.Spectrahedron([[1]], [[[1]]], names=[HOSTILE], name=HOSTILE)
    assert not any(part in hostile._repr_latex_()[1:-1] for part in ("<", "$", r"\input", "%"))
    assert "<script" not in cg.normal_form(hostile)._repr_html_()


def controls(box):
    return {getattr(w, "description", None) or k: w for k, w in enumerate(box.children[0].children)}


def text(box):
    return " ".join(w.value for w in box.children[0].children if isinstance(w.value, str))


def test_explore():
    x, y, r = sympy.symbols("x y r")
    box = cg.explore(sympy.Matrix([[r + x - 0.5, y - 0.5], [y - 0.5, r - x + 0.5]]), [x, y], {r: ["0.4", "0.7", 1]})
    before = bytes(box.children[1].value)
    assert "2, proved" in text(box) and controls(box)["round"].max == 2
    controls(box)["x"].value = 1
    assert "x ≤ 1" in text(box) and "multiplier" in text(box) and bytes(box.children[1].value) != before
    controls(box)["r"].index = 0
    assert "1, proved" in text(box) and controls(box)["round"].max == 1
    unbounded = cg.explore(cg.examples.parabola())
    controls(unbounded)["x1"].value = 1
    assert "there is no cut" in text(unbounded)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(ImportError, match=r"pip install.*notebook"):
        cg.explore(cg.examples.disc())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_the_3d_page_works_offline_in_a_browser(cli, tmp_path):
    from playwright.sync_api import sync_playwright

    assert cli("closure", support.ROOT / "examples" / "example2.json", "--plot", tmp_path / "p.html")[0] == 0
    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--enable-unsafe-swiftshader",
    ]
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(offline=True)
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "p.html").as_uri())
        canvas = page.locator("canvas").last.bounding_box()
        page.mouse.move(canvas["x"] + canvas["width"] / 2, canvas["y"] + canvas["height"] / 2, steps=4)
        page.wait_for_function("document.querySelector('.hovertext')?.textContent.includes('≤')")
        page.locator(".legendtoggle").nth(2).click()
        page.wait_for_function("document.querySelector('.js-plotly-plot').data[3].visible === true")
        texts = page.evaluate("document.querySelector('.js-plotly-plot').data[1].text")
        assert page.locator("canvas").count() and "56 x1 - x2 - 180 x3 ≤ 108" in texts
        browser.close()
    assert not errors and all(url.startswith(("file:", "data:", "blob:")) for url in requests)


def test_the_explorer_shows_a_multiplier_in_few_digits():
    *_, first, second, _, card = cg.explore(cg.examples.example1()).children[0].children
    first.value, second.value = 1, -1
    assert "x1 - x2 ≤ 4" in card.value and "4.0466" in card.value and not re.search(r"\d{8}", card.value)
