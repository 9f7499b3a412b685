"""A spectrahedron in three dimensions as a plotly figure."""

from __future__ import annotations

import html
from typing import Any

import numpy as np

from .. import markup
from ..errors import InputError
from ..exact.arrays import Array
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import locked
from ..geometry.lmi_set import LmiSet
from ..runtime import extras
from . import outline, style
from .layers import Layer
from .overlay import Overlay
from .scene import Scene


@locked
def interactive(
    P: LmiSet | Polyhedron, *, lattice: bool = True, color: str | None = None, label: str | None = None, **options: Any
) -> Any:
    """A plotly figure of P, its closures and its hull. The legend switches layers, and a facet shows its inequality on hover.

    Args:
        P: The set.
        lattice: Whether to draw the integer points.
        color, label: Those of the set.
        options: `closures`, `hull`, `window`, `axes`, `fix`, `S` and `time_limit`, as for `spectrahedron`.

    >>> figure = cg.plot.interactive(cg.examples.elliptope(), closures=False)
    """
    extras.load("plotly.graph_objects")
    layers = {key: options.pop(key) for key in ("closures", "hull", "S") if key in options}
    scene = Scene(P, **{"axes": [0, 1, 2] if P.ambient_dim > 3 and "fix" not in options else None, **options})
    _require_space(scene)
    scene.fill(lattice=lattice, **layers).join(Overlay(None), color, None if label is None else _text(label))
    return draw(scene)


def _require_space(scene: Scene) -> None:
    if scene.dim != 3:
        raise InputError(f"the rotatable picture needs three axes, but there are {scene.dim}")


def _text(text: str) -> str:
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def _xyz(points: Array) -> dict[str, Any]:
    return dict(zip("xyz", np.asarray(points, dtype=float).reshape(-1, 3).T, strict=True))


def _traces(
    go: Any, polygons: list[tuple[str, Array]], name: str, colour: str, opacity: float, visible: Any
) -> list[Any]:
    """One mesh and its edges. Each polygon has its own copies of its corners, which carry its hover text."""
    shared = {"name": name, "legendgroup": name, "visible": visible}
    starts = np.cumsum([0, *(len(corners) for _, corners in polygons)])
    fans = [
        (s, s + t, s + t + 1)
        for s, (_, corners) in zip(starts, polygons, strict=False)
        for t in range(1, len(corners) - 1)
    ]
    loops = np.vstack(
        [
            np.empty((0, 3)),
            *(part for _, corners in polygons for part in (corners, corners[:1], np.full((1, 3), np.nan))),
        ]
    )
    edges = go.Scatter3d(
        **_xyz(loops),
        mode="lines" if fans else "lines+markers",
        line={"color": colour, "width": 3},
        hoverinfo="skip",
        showlegend=not fans,
        **shared,
    )
    if not fans:
        return [edges]
    mesh = go.Mesh3d(
        **_xyz(np.vstack([corners for _, corners in polygons])),
        **dict(zip("ijk", np.array(fans).T, strict=True)),
        text=[text for text, corners in polygons for _ in corners],
        hovertemplate="%{text}<br>" + name + "<extra></extra>",
        color=colour,
        opacity=opacity,
        flatshading=True,
        lighting={"ambient": 0.7, "diffuse": 0.6, "specular": 0},
        showlegend=True,
        **shared,
    )
    return [mesh, edges]


def _polygons(layer: Layer, names: list[str]) -> list[tuple[str, Array]]:
    if layer.polyhedron.dim == 3:
        facets = zip(layer.solid.rows, layer.solid.faces, strict=True)
        return [(_text(markup.inequality(row, names, "≤")), layer.solid.points[face]) for row, face in facets]
    equations = ", ".join(markup.inequality(row, names, "=") for row in layer.polyhedron.equations)
    return [(_text(equations), outline.flat_order(layer.corners))] if len(layer.corners) else []


def _nearest_facets(points: Array, scene: Scene) -> dict[str, Any]:
    """The surface of P catches the pointer before any facet does, so it shows the facet that lies just below."""
    if not scene.layers or scene.layers[0].polyhedron.dim < 3:
        return {"hoverinfo": "name"}
    rows = scene.layers[0].polyhedron.facets
    table, texts = np.array(rows, dtype=float), [_text(markup.inequality(row, scene.names, "≤")) for row in rows]
    nearest = ((points @ table[:, :3].T - table[:, 3]) / np.linalg.norm(table[:, :3], axis=1)).argmax(axis=1)
    template = "%{text}<br>nearest facet of " + scene.layers[0].label("html") + "<extra></extra>"
    return {"text": [texts[k] for k in nearest], "hovertemplate": template}


def draw(scene: Scene) -> Any:
    go = extras.load("plotly.graph_objects")
    _require_space(scene)
    traces, points, name = [], scene.boundary, scene.label("html")
    colour = style.look_of(scene.colour).line
    if scene.polytope is not None and len(points):
        traces += _traces(go, _polygons(Layer(scene.polytope, ()), scene.names), name, colour, 0.2, True)
    elif scene.solid.is_curved:
        corners = dict(zip("ijk", np.array(scene.solid.faces).T, strict=True))
        hover = _nearest_facets(points, scene)
        traces.append(
            go.Mesh3d(**_xyz(points), **corners, **hover, color=colour, opacity=0.2, name=name, showlegend=True)
        )
    else:
        traces += _traces(go, [("P", outline.flat_order(points))] if len(points) else [], name, colour, 0.3, True)
    for k, layer in enumerate(scene.layers):
        # The closures between the first and the hull start switched off, so that the picture can be read.
        visible = True if k in (0, len(scene.layers) - 1) else "legendonly"
        traces += _traces(
            go,
            _polygons(layer, scene.names),
            layer.label("html"),
            style.GREEN if layer.is_hull else style.closure_colour(k, len(scene.layers) - 1),
            0.85 if layer.is_hull else 0.3,
            visible,
        )
    if len(inside := scene.points):
        marker = {"color": style.INK, "size": 2}
        traces.append(
            go.Scatter3d(
                **_xyz(inside),
                mode="markers",
                marker=marker,
                name="integer points",
                hovertemplate="(%{x}, %{y}, %{z})<extra></extra>",
            )
        )
    limits = scene.limits()
    spans = np.ptp(limits, axis=1)
    layout = {
        f"{letter}axis": {"title": _text(name), "range": side, "showspikes": False}
        for letter, name, side in zip("xyz", scene.names, limits, strict=True)
    }
    layout["aspectratio"] = dict(zip("xyz", 1.3 * np.maximum(spans / spans.max(), 0.45), strict=True))
    return go.Figure(
        traces,
        {
            "scene": layout,
            "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}},
            "title": _text("; ".join(filter(None, [scene.title, *scene.missing]))),
            "template": "plotly_white",
            "height": 600,
            "margin": {"l": 0, "r": 0, "t": 45, "b": 0},
        },
    )
