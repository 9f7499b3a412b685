"""Integer SDPs as users hold them, and `solve`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from . import budget, files, markup
from .errors import InputError
from .exact import matrices as mx
from .exact.numbers import items, shown
from .formats import cbf, sdpa
from .isdp import problem as models
from .isdp.problem import Model
from .isdp.result import Result
from .markup import default_names
from .spectrahedron import Spectrahedron


class Problem(Spectrahedron):
    """Minimise, or maximise, objective·x + offset subject to LMIs, linear rows and bounds.

    Each of `blocks` is a Spectrahedron or a pair (C, A) for C - Σ x_i·A[i] ⪰ 0; matrices may be SciPy sparse.
    `integer` and `binary` are one flag, a list of flags or a list of indices. A problem is also the Spectrahedron of
    its continuous relaxation, unless it mixes integer and continuous variables.
    """

    def __init__(
        self,
        objective: Any,
        blocks: Any = (),
        *,
        maximize: bool = False,
        integer: Any = True,
        binary: Any = False,
        lower: Any = None,
        upper: Any = None,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        offset: Any = 0,
    ) -> None:
        self._model = models.dual_model(
            objective, blocks, maximize, integer, binary, (lower, upper), (A_ub, b_ub), (A_eq, b_eq), offset
        )
        self.name = None

    @staticmethod
    def _of_model(model: Model, name: str | None = None) -> Problem:
        result = Problem.__new__(Problem)
        result._model, result.name = model, name
        return result

    @staticmethod
    def primal(C: Any, A: Any = (), b: Any = (), **options: Any) -> Problem:
        """Minimise ⟨C,X⟩ over PSD X with ⟨A[i],X⟩ = b[i]. The variables are the upper triangle of X, row by row.

        The options are those of the constructor.
        """
        order, costs = models.inner_product(C, "C")
        equations = [models.inner_product(a, f"A[{i}]", order)[1] for i, a in enumerate(items(A, "A"))]
        return Problem(costs, [models.matrix_variable(order)], A_eq=equations, b_eq=b, **options)

    @cached_property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        return default_names(self._model.size)

    @cached_property
    def _content(self) -> Any:  # type: ignore[override]
        flags = self._model.whole()
        if any(flags) and not all(flags):
            raise InputError(
                f"the model mixes {sum(flags)} integer with continuous variables, but a closure treats all as integer"
            )
        lmi = self._model.lmi()
        return [mx.rows_of(a) for a in (lmi.C, *lmi.A)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem._of_model, (self._model, self.name)

    def __repr__(self) -> str:
        model = self._model
        orders = sorted((block.order for block in model.blocks), reverse=True)
        blocks = f"{len(orders)} PSD blocks of order up to {orders[0]}" if orders else "no PSD block"
        return f"<Problem: {model.size} variables ({sum(model.integer)} integer), {len(model.rows)} rows, {blocks}>"

    def _repr_latex_(self) -> str | None:
        return None

    def _repr_html_(self) -> str:
        model = self._model
        facts = [
            ("sense", "maximise" if model.maximize else "minimise"),
            ("variables", f"{model.size}, of which {sum(model.integer)} integer"),
            ("linear rows", str(len(model.rows))),
            ("orders of the PSD blocks", ", ".join(str(block.order) for block in model.blocks) or "none"),
        ]
        return markup.card(f"Problem {self.name or ''}", "exact", facts)

    def relaxation(self) -> Problem:
        """The same problem with all variables continuous."""
        if any(row.indicator is not None for row in self._model.rows):
            raise InputError("a model with indicator constraints has no continuous relaxation")
        return Problem._of_model(
            replace(self._model, integer=[False] * self._model.size, implied=frozenset()), self.name
        )

    def save(self, path: files.PathLike) -> None:
        """Write CBF (.cbf) or SDPA (.dat-s), also gzipped (.gz). JSON (.json) holds the spectrahedron alone."""
        ending = files.suffix(path)
        if ending == ".json":
            super().save(path)
        elif ending in files.MODEL_ENDINGS:
            files.write(path, (cbf if ending == ".cbf" else sdpa).dumps(self._model))
        else:
            raise InputError(f"{path}: the name must end in .cbf, .dat-s or .json")


def solve(
    problem: Spectrahedron,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 0.0,
    cuts: str = "auto",
    separators: Sequence[Any] = (),
    S: Any = None,
    literal: bool = False,
    seed: int = 0,
    progress: budget.Progress = False,
) -> Result:
    """Solve a `Problem` by branch-and-cut. For a plain Spectrahedron, look for any integer point.

    `cuts` is "auto", "cg" or "eigenvector". `gap` is the relative gap that counts as optimal. Each of `separators` maps
    a point to `Multiplier`s or `Cut`s, and `S` is a set for S-CG rounding. `literal` takes each number at face value:
    0.333333333 is not read as 1/3, and floats get no allowance for rounding noise. The same input and `seed` give the same
    search.

    >>> solve(Problem([1], [([[2, 0], [0, 3]], [[[0, -1], [-1, 0]]])], maximize=True)).objective
    2
    """
    from .isdp import solver
    from .isdp.settings import Options

    if not isinstance(problem, Spectrahedron):
        raise InputError(f"solve needs a Problem or a Spectrahedron, not {shown(problem)}; cgclosure.read opens a file")
    model = (problem if isinstance(problem, Problem) else Problem([0] * problem.ambient_dim, problem))._model
    options = Options.of(
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        cuts=cuts,
        separators=separators,
        S=S,
        literal=literal,
        seed=seed,
        progress=progress,
    )
    return solver.solve(model, options)
