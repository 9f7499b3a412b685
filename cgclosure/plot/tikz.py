"""A Matplotlib renderer that writes TikZ. Unlike the PGF back end it needs no LaTeX installation."""

from __future__ import annotations

from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path

from ..markup import latex_text


def _colour(rgb: Any) -> str:
    return "{{rgb,255:red,{};green,{};blue,{}}}".format(*(round(255 * v) for v in rgb[:3]))


def _at(x: float, y: float) -> str:
    return f"({x:.2f},{y:.2f})"


class _Renderer(RendererBase):
    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self._size = width, height
        self.lines: list[str] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        options = []
        if rgbFace is not None and (
            opacity := rgbFace[3] if len(rgbFace) > 3 and not gc.get_forced_alpha() else gc.get_alpha()
        ):
            options.append(f"fill={_colour(rgbFace)},fill opacity={opacity:.2f}")
        if gc.get_linewidth() and gc.get_rgb()[3]:
            options.append(
                f"draw={_colour(gc.get_rgb())},draw opacity={gc.get_rgb()[3]:.2f},line width={gc.get_linewidth():.2f}bp"
            )
            if (dashes := gc.get_dashes()[1]) is not None:
                options.append(
                    "dash pattern=" + " ".join(f"{('on', 'off')[i % 2]} {d:.1f}bp" for i, d in enumerate(dashes))
                )
        steps = []
        view = None if rgbFace is not None else (0, 0, *self._size)
        for points, code in path.iter_segments(transform, clip=view):
            places = [_at(*points[i : i + 2]) for i in range(0, len(points), 2)]
            if code in (Path.CURVE3, Path.CURVE4):
                steps.append(f"..controls{places[0]}and{places[-2]}..{places[-1]}")
            else:
                steps.append("--cycle" if code == Path.CLOSEPOLY else "--" * int(code == Path.LINETO) + places[0])
        if options and steps:
            command = (
                f"\\path[{','.join(options)}] "
                + "\n".join("".join(steps[i : i + 8]) for i in range(0, len(steps), 8))
                + ";"
            )
            if (box := gc.get_clip_rectangle()) is not None:
                command = (
                    f"\\begin{{scope}}\\clip{_at(box.x0, box.y0)}rectangle{_at(box.x1, box.y1)};{command}\\end{{scope}}"
                )
            self.lines.append(command)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        size = prop.get_size_in_points()
        body = s.replace("\\mathdefault", "") if ismath else latex_text(s)
        options = f"anchor=base west,inner sep=0,rotate={angle:.1f},text={_colour(gc.get_rgb())}"
        self.lines.append(
            f"\\node[{options}] at {_at(x, y)} {{\\fontsize{{{size:.1f}}}{{{size:.1f}}}\\selectfont {body}}};"
        )


def to_tikz(figure: Any) -> str:
    """One tikzpicture, to be read by \\input in a document that loads the package tikz."""
    dpi, canvas = figure.dpi, figure.canvas
    try:
        figure.dpi = 72
        FigureCanvasAgg(figure).draw()
        renderer = _Renderer(*(72 * figure.get_size_inches()))
        engine, visible = figure.get_layout_engine(), figure.patch.get_visible()
        figure.set_layout_engine("none")
        figure.patch.set_visible(False)
        try:
            figure.draw(renderer)
        finally:
            figure.set_layout_engine(engine)
            figure.patch.set_visible(visible)
    finally:
        figure.dpi = dpi
        figure.set_canvas(canvas)
    return "\n".join(["\\begin{tikzpicture}[x=1bp,y=1bp,line join=round]", *renderer.lines, "\\end{tikzpicture}", ""])
