"""Several sets on one axes, cones in space, and the scale of a picture."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

import cgclosure as cg
from cgclosure.plot.camera import Camera
from cgclosure.plot.painter import Painter

BARE = {"closures": False, "hull": False}


@pytest.fixture(autouse=True)
def _closing():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn(ax):
    ax.figure.canvas.draw()
    (painter,) = (artist for artist in ax.artists if isinstance(artist, Painter))
    return painter, list(painter.parts(Camera(ax)))


def test_sets_in_the_plane_get_colours_labels_and_room():
    ax = cg.examples.disc(3).plot(**BARE)
    cg.examples.disc(1, (9, 0)).plot(ax, **BARE)
    cg.Polyhedron.from_vertices([(0, 0), (1, 0), (0, -7)]).plot(ax, color="C2", label="mine")
    assert legend(ax) == ["Disc", "$Q$", "mine", "integer points"]
    colours = [to_hex(patch.get_edgecolor()) for patch in ax.patches]
    assert len(set(colours)) == 3 and colours[2] == to_hex("C2")
    assert ax.get_xlim()[0] < -3 and ax.get_xlim()[1] > 10 and ax.get_ylim()[0] < -7 and ax.get_ylim()[1] > 3
    ax.clear()
    assert legend(cg.examples.disc(1).plot(ax, **BARE))[0] == "$P$" and ax.get_xlim()[1] < 2


def test_a_shared_hull_is_drawn_once_and_titles_move_to_the_legend():
    K = cg.Polyhedron([[-1, 0, 0], [0, -1, 0], [1, 0, 1], [0, 1, 1], [2, 2, 3]])
    ax = K.lovasz_schrijver(psd=False).plot(K.plot())
    assert legend(ax) == ["$P$", "hull $P_I$", "N(P)", "integer points"]
    ax = cg.examples.example1().plot(cg.examples.disc().plot(**BARE), **BARE)
    assert legend(ax)[:2] == ["Disc", "Example 1"] and not ax.get_title()


def test_sets_in_space_show_through_each_other_unless_they_are_nested():
    ax = cg.examples.ball(1, [0, 0, 0]).plot(**BARE)
    cg.examples.ball(2, [0, 0, 0]).plot(ax, label="large", **BARE)
    bodies = drawn(ax)[0].stage.bodies
    assert [round(body.solid.points.max()) for body in bodies] == [2, 1] and not any(body.is_clear for body in bodies)
    cg.examples.ball(1, [5, 0, 0]).plot(ax, color="red", **BARE)
    bodies = drawn(ax)[0].stage.bodies
    assert all(body.is_clear for body in bodies) and len({body.look for body in bodies}) == 3
    assert ax.get_xlim()[0] < -2 and ax.get_xlim()[1] > 6 and legend(ax)[:3] == ["$P$", "large", "$R$"]


@pytest.mark.parametrize("radius", ["1/100", 3, 5000])
def test_a_picture_in_space_states_the_length_of_its_arrows(radius):
    ax = cg.examples.ball(radius, [0, 0, 0]).plot(lattice=False, **BARE)
    parts = drawn(ax)[1]
    (caption,) = (part.get_text() for part in parts if isinstance(part, Text) and "arrows" in part.get_text())
    start, end = Camera(ax).pixels(np.array([[0, 0, 0], [0, 0, float(caption.split()[-1])]]))
    shafts = [np.diff(part.get_xydata(), axis=0) for part in parts if hasattr(part, "get_xydata")]
    assert any(shaft.shape == (1, 2) and np.allclose(shaft[0], end - start) for shaft in shafts)


@pytest.mark.parametrize(
    "vectors",
    [[(1, 0, 0), (0, 1, 0), (1, 2, 4)], [(1, 0, 0), (1, 2, 2)], [(1, 1, 0), (-1, -1, 0), (0, 0, 1)], [(1, 2, 3)]],
)
def test_a_cone_in_space_has_an_arrow_for_each_vector_of_its_hilbert_basis(vectors):
    stage = drawn(cg.plot.cone(vectors))[0].stage
    assert sorted(map(tuple, stage.arrows[:, 1])) == cg.hilbert_basis(vectors) and not stage.arrows[:, 0].any()


def test_normal_cones_in_space():
    K = cg.Polyhedron.from_vertices([(0, 0, 0), (3, 0, 0), (0, 2, 0), (0, 0, 2)])
    arrows = drawn(cg.plot.normal_cones(K, scale=0.5))[0].stage.arrows
    expected = {(*v, *b) for v in K.vertices for b in K.normal_cone(v).hilbert_basis()}
    assert {(*start, *(2 * (end - start))) for start, end in arrows} == expected
    assert len(drawn(cg.plot.normal_cones(cg.examples.ball(3, [0, 0, 0]), [[1, 2, 2], [0, 0, 0]]))[0].stage.arrows) == 1


def test_bad_options():
    with pytest.raises(cg.InputError, match="color"):
        cg.examples.disc().plot(color="nice")
    with pytest.raises(cg.InputError, match="dimension"):
        cg.Polyhedron([[1, 1], [-1, 0]]).plot(cg.examples.disc().plot())
