"""The notebook widget."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from . import markup, plot
from .closure.result import Closure
from .errors import InputError, UndecidedError
from .exact import expressions
from .exact.inputs import NumberLike, Symbolic, Window
from .exact.numbers import items, rational, shown
from .exact.polyhedron import Polyhedron
from .geometry.facts import facts_of
from .lmi import symbolic
from .plot import export, style
from .runtime import budget, extras
from .spectrahedron import Spectrahedron, of_polyhedron


def explore(
    P: Spectrahedron | Polyhedron | Symbolic,
    variables: Sequence[Symbolic] | None = None,
    parameters: Mapping[Symbolic, Iterable[NumberLike]] | None = None,
    *,
    window: Window | None = None,
    time_limit: float = 10,
) -> Any:
    """A widget to step through the closures, and to see the cut and the multiplier of a direction.

    Args:
        P: A set, or a SymPy matrix.
        variables: The symbols of the matrix that are variables. Each other one gets a slider.
        parameters: The values of the sliders, by default 1/4 to 4 in quarters.
        window: One pair (low, high) for each variable, through which an unbounded set is seen.
        time_limit: Seconds for the closures of one picture.

    >>> widget = cg.explore(cg.examples.disc("3/2"))
    """
    widgets = extras.load("ipywidgets")
    P = of_polyhedron(P) if isinstance(P, Polyhedron) else P
    if isinstance(P, Spectrahedron):
        if variables is not None or parameters:
            raise InputError("variables and parameters go with a SymPy matrix, not with a Spectrahedron")
        return _Explorer(widgets, lambda _: P, {}, window, time_limit).box
    if not getattr(P, "is_Matrix", False):
        raise InputError(f"explore needs a Spectrahedron or a SymPy matrix, not {shown(P)}")
    given = dict(parameters or {})
    listed = [s for s in expressions.variables(variables, list(P)) if s not in given]  # type: ignore[arg-type]
    ranges = {s: [Fraction(k, 4) for k in range(1, 17)] for s in sorted(P.free_symbols - set(listed), key=str)}
    ranges |= {
        s: [rational(v, f"a value of {s}") for v in items(values, f"the values of {s}")] for s, values in given.items()
    }
    if not all(ranges.values()):
        raise InputError("a parameter needs at least one value")
    return _Explorer(
        widgets,
        lambda values: Spectrahedron.from_sympy(symbolic.substituted(P, values), listed),
        ranges,
        window,
        time_limit,
    ).box


class _Explorer:
    def __init__(
        self, widgets: Any, make: Any, ranges: dict[Any, list[Fraction]], window: Any, time_limit: float
    ) -> None:
        self._make, self._window, self._time_limit = make, window, time_limit
        self._known: dict[tuple[Fraction, ...], tuple[Spectrahedron, list[Closure], str]] = {}
        self._parameters = {
            s: widgets.SelectionSlider(
                options=[(str(v), v) for v in values],
                index=(len(values) - 1) // 2,
                description=str(s),
                continuous_update=False,
            )
            for s, values in ranges.items()
        }
        names = make(self._values()).names
        self._round = widgets.IntSlider(value=1, min=0, max=1, description="round", continuous_update=False)
        self._direction = [widgets.IntText(value=0, description=name, layout={"width": "150px"}) for name in names]
        self._status, self._cut = widgets.HTML(), widgets.HTML()
        self._picture = widgets.Image(
            format="png", layout={"max_width": "560px", "max_height": "480px", "object_fit": "contain"}
        )
        prompt = widgets.HTML("Direction of a cut:")
        controls = widgets.VBox(
            [*self._parameters.values(), self._round, prompt, *self._direction, self._status, self._cut],
            layout={"width": "340px"},
        )
        self.box = widgets.HBox(
            [controls, self._picture], layout={"flex_flow": "row wrap", "align_items": "flex-start"}
        )
        self._busy = False
        for control in (*self._parameters.values(), self._round, *self._direction):
            control.observe(self._update, "value")
        self._update()

    def _values(self) -> dict[Any, Fraction]:
        return {s: slider.value for s, slider in self._parameters.items()}

    def _state(self) -> tuple[Spectrahedron, list[Closure], str]:
        """The spectrahedron at the present parameters, its closures, and its rank in words."""
        key = tuple(self._values().values())
        if key not in self._known:
            P = self._make(self._values())
            if not facts_of(P).lmi.is_bounded():
                self._known[key] = P, [], "none shown: P is unbounded"
            else:
                closures = P.closures(time_limit=self._time_limit)
                self._known[key] = P, closures, f"{P.chvatal_rank()}, proved" if closures[-1].proved else "NOT proved"
        return self._known[key]

    def _update(self, _: Any = None) -> None:
        if self._busy:
            return
        self._busy, self._cut.value = True, ""
        try:
            self._show(*self._state())
        except (InputError, UndecidedError) as error:
            self._cut.value = markup.card("No picture", "error", [("cause", str(error))])
        finally:
            self._busy = False

    def _show(self, P: Spectrahedron, closures: list[Closure], rank: str) -> None:
        self._round.max = max(len(closures), 1)
        k = self._round.value
        facts, status = [("Chvátal rank", rank)], "exact"
        if k and closures:
            now = closures[k - 1]
            status = "proved" if now.proved else "NOT proved"
            facts += [
                ("size", f"{len(now.vertices)} vertices, {len(now.facets)} facets"),
                *[("reason", now.reason or "")] * (not now.proved),
            ]
        self._status.value = markup.card(f"P^({k})" if k else "P", status, facts)
        options = {"closures": closures[:k] if closures else k, "window": self._window, "time_limit": self._time_limit}
        options["hull"] = bool(closures) and k == len(closures) and closures[-1].proved
        c, ax = [box.value for box in self._direction], style.detached(P.ambient_dim == 3)
        if any(c) and self._describe_cut(P, c) and P.ambient_dim in (2, 3):
            plot.cut(P, c, ax, **options)
        else:
            P.plot(ax, **options)
        self._picture.value = export.rendered(ax.figure, "png", 130)

    def _describe_cut(self, P: Spectrahedron, c: list[int]) -> bool:
        try:
            with budget.limit(self._time_limit):
                cut = P.strongest_cut(c)
        except (InputError, UndecidedError) as error:
            self._cut.value = markup.card("Cut", "none", [("cause", str(error))])
            return False
        facts: list[tuple[str, str | list[str]]] = [("cut", markup.inequality(cut.inequality, P.names, "≤"))]
        facts += [
            ("multiplier U", [markup.rough(row) for row in cut.multiplier]),
            ("⟨C,U⟩", markup.rough(cut.unrounded)),
        ]
        self._cut.value = markup.card("Cut", "proved" if cut.proved else "NOT proved", facts)
        return True
