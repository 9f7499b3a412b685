"""Pictures in space, panels, and time limits. Pixels are read where the look is the claim."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from matplotlib.backends.backend_agg import FigureCanvasAgg
from mpl_toolkits.mplot3d import proj3d

import cgclosure as cg
from cgclosure.plot import style, view
from cgclosure.plot.scene import Scene
from tests import support
from tests.plot.test_pictures import labels

x, y, z = sympy.symbols("x y z")
CONE = [[x, y], [y, z]]
PYRAMID = [z >= 0, 2 * z <= 5 * x, 2 * z <= 5 * y, 2 * z <= 10 - 5 * x, 2 * z <= 10 - 5 * y]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def colours(ax, points):
    image = pixels(ax)
    places = ax.transData.transform(np.column_stack(proj3d.proj_transform(*np.transpose(points), ax.get_proj())[:2]))
    return [image[int(row), int(column)] for column, row in places]


def test_a_lattice_point_shows_only_from_its_own_side():
    cube = cg.Polyhedron([side for v in (x, y, z) for side in (v >= -1, v <= 1)])
    ax = cube.plot(view=(20, -65))
    points = [(0, -1, 0), (0, 1, 0), (0, 0, 0)]
    assert [colour.max() < 60 for colour in colours(ax, points)] == [True, False, False]
    ax.view_init(20, 115)
    assert [colour.max() < 60 for colour in colours(ax, points)] == [False, True, False]


def test_a_ball_is_shaded_and_fills_its_picture():
    ax = cg.examples.ball(1, [0, 0, 0]).plot(closures=False, hull=False, lattice=False, legend=False)
    right, up, eye = view.camera((ax.elev, ax.azim))
    lit, shaded = colours(ax, [0.5 * (up - right) + 0.7 * eye, 0.6 * (right - up) + 0.5 * eye])
    assert lit.sum() > shaded.sum() + 100
    (left, bottom), (right, top) = ax.bbox.get_points().astype(int)
    assert (pixels(ax)[bottom:top, left:right].sum(axis=2) < 765).mean() > 0.6


def test_the_view_shows_a_pyramid_as_one():
    ax = cg.Spectrahedron.from_sympy(PYRAMID).plot()
    normals = np.array([(-5, 0, 2), (5, 0, 2), (0, -5, 2), (0, 5, 2)]) / 29**0.5
    slants = normals @ view.camera((ax.elev, ax.azim))[2]
    assert (slants > 0).sum() == 2 and np.abs(slants).min() > 0.15


def test_the_edges_of_a_curved_set_are_found():
    bowl = Scene(cg.examples.ball(5, [0, 0, 0]) & cg.Polyhedron([[0, 0, 1, 3]])).solid
    rim = bowl.points[bowl.edges[bowl.creases, :2]]
    assert np.allclose(rim[..., 2], 3, atol=0.05)
    assert np.linalg.norm(rim[:, 0] - rim[:, 1], axis=1).sum() == pytest.approx(8 * np.pi, rel=0.1)
    assert not Scene(cg.examples.ball(5, [0, 0, 0])).solid.creases.any()
    assert Scene(cg.examples.theta_body(3, support.cycle(3))).solid.creases.sum() == 6


def test_rounds_that_lie_close_get_panels():
    P = cg.examples.example2()
    for ax in (P.plot(), P.plot(fix={"x2": 1})):
        headings = [panel.get_title() for panel in ax.figure.axes]
        assert len(headings) == 6 and all("cut off" in text for text in headings) and "vertex cut off" in labels(ax)
    share = float(100 * (1 - P.closure(2).volume() / P.closure().volume()))
    assert f"{share:.1f}%" in P.plot().figure.axes[1].get_title()
    assert "$P^{(2)}$ to $P^{(5)}$ not drawn" in labels(P.plot(style.detached(True)))
    assert len(cg.examples.example1().plot().figure.axes) == 1
    assert len(cg.examples.chvatal_triangle(12).plot().figure.axes) == 9
    with pytest.raises(cg.InputError, match="do not go with ax"):
        P.plot(style.detached(True), panels=True)


@pytest.mark.parametrize(
    "P", [cg.examples.chvatal_triangle(9), cg.examples.ball(9, [0]), cg.examples.disc(2) & (sympy.Symbol("x2") >= 1.4)]
)
def test_a_legend_is_never_taller_than_its_plot(P):
    ax = P.plot(panels=False)
    pixels(ax)
    box = ax.get_legend().get_window_extent()
    assert box.height <= ax.bbox.height and not box.overlaps(ax.bbox) and box.width <= ax.figure.bbox.width


def test_what_is_not_proved_or_not_drawn_is_said():
    cone = cg.Spectrahedron.from_sympy(CONE)
    assert labels(cone.plot()) == ["$P$ = $P^{(1)}$, truncated", "integer points", "the hull is dense in P"]
    shifted = cg.Spectrahedron.from_sympy([[x - 0.5, y], [y, z]])
    assert labels(shifted.plot(time_limit=0, hull=False))[:2] == ["$P$, truncated", "$P^{(1)}$, not proved"]
    assert "hull not drawn: time limit" in labels(cg.examples.ball(40, [0] * 5).plot(closures=False, time_limit=0))
    assert labels(cg.examples.example1().closure(max_norm=1).plot())[0] == "$P^{(1)}$ = hull $P_I$, not proved"


def test_closures_draw_themselves_and_unbounded_polyhedra_have_all_rounds():
    K = cg.Spectrahedron.from_sympy([x**2 + y**2 <= 0.6, x >= -5], [x, y]).closure()
    assert K.plot().get_xlabel() == "$x$"
    K = cg.examples.example1().closure()
    assert labels(K.plot(closures=True)) == ["$P^{(1)}$", "hull $P_I$ = $P^{(2)}$", "integer points"]
    strip = cg.Spectrahedron.from_inequalities([[1, -4, 0], [1, 4, 4], [0, 1, 1], [0, -1, 0]])
    assert len(Scene(strip).fill().layers) == strip.chvatal_rank() > 1
    assert labels(cg.examples.chvatal_triangle(3).plot(S=cg.Binary()))[1] == "$P_S^{(1)}$"


def test_a_cut_in_space_marks_what_it_cuts_off():
    ball = cg.examples.ball("3/2", [0, 0, 0])
    ax = cg.plot.cut(ball, [0, 0, 1], hull=False, lattice=False)
    assert labels(ax)[1:] == [r"CG cut: $x_{3} \leq 1$", "cut off", r"before rounding: $x_{3} \leq 1.5$"]
    (red, _, blue), (red_below, _, blue_below) = colours(ax, [(0, 0, 1.3), (0, 0, -0.5)])
    assert red > blue + 60 and red_below < blue_below
    assert r"$\hat{x}$" in labels(cg.plot.compare_cuts(ball, [2, 0, 1]))
    assert cg.plot.cut(ball, [1, 1, 1], fix={"x3": 1}).name != "3d"
    with pytest.raises(cg.InputError, match="neither shows nor fixes"):
        cg.plot.cut(ball, [1, 1, 1], axes=[0, 1])


def test_vector_files_hold_no_image(tmp_path):
    ax = cg.examples.elliptope().plot()
    for name in ("p.svg", "p.pdf", "p.tex"):
        cg.plot.save(ax, tmp_path / name)
        content = (tmp_path / name).read_bytes()
        assert b"<image" not in content and b"/Subtype /Image" not in content and 5000 < len(content) < 500_000
    pickle.loads(pickle.dumps(ax.figure)).savefig(io.BytesIO())


@pytest.mark.parametrize("seed", support.seeds(8))
def test_the_outline_of_any_set_has_its_support_function(seed):
    P = support.random_spectrahedron(seed)
    for shown in (P, P.project(range(max(P.ambient_dim - 1, 1)))):
        points, c = Scene(shown).boundary, np.random.default_rng(seed).integers(-3, 4, shown.ambient_dim)
        top = (points @ c).max(initial=-np.inf)
        assert top == pytest.approx(float(shown.support(c, tolerance="1e-6")), abs=0.03)
    pixels(P.plot())
