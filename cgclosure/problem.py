"""Integer SDPs as users hold them, `solve`, and `read`."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import markup
from .cuts.sets import SetLike
from .errors import InputError
from .exact.inputs import MatrixLike, NumberLike, VectorLike
from .exact.labels import square_labels
from .exact.numbers import items, shown
from .exact.polyhedron import Polyhedron
from .formats import cbf, cdd, sdpa, spectrahedron_json
from .formats.polyhedra import WRITERS
from .geometry.facts import Facts, facts_of
from .isdp import model as models
from .isdp.model import Model
from .isdp.multiplier import Routine
from .isdp.result import Result
from .lmi import forms
from .runtime import budget, files
from .spectrahedron import BlockLike, Spectrahedron, as_block, of_polyhedron, spectrahedron_of

if TYPE_CHECKING:
    import cvxpy

Marks = bool | Sequence[bool] | Sequence[int]
Bounds = NumberLike | Sequence[NumberLike | None] | VectorLike | None


class Problem(Spectrahedron):
    """Minimise, or maximise, objective·x + offset subject to LMIs, linear rows and bounds.

    A problem is also the Spectrahedron of its continuous relaxation. If it mixes integer and continuous variables, that is
    projected on the integer ones.
    `problem & P` is the problem with the further constraints of P.

    Args:
        objective: One cost for each variable. The labels of a pandas series name the variables, and order the other
            arguments that have labels.
        blocks: Each is a Spectrahedron, a Polyhedron, or a pair (C, A) for C - Σ x_i·A[i] ⪰ 0. Matrices may be SciPy
            sparse. The helper variables of a projection become further, continuous variables, after the given ones.
        maximize: Maximise instead.
        integer, binary: Which variables are so: one flag for all, a list of flags, or a list of indices.
        lower, upper: One bound for all variables, or a list. None and infinity mean no bound.
        A_ub, b_ub: The rows A_ub·x ≤ b_ub.
        A_eq, b_eq: The rows A_eq·x = b_eq.
        offset: A constant in the objective.

    >>> solve(Problem([1, 1], [cg.examples.disc(2)], maximize=True, upper=[0, None])).x
    [0, 2]
    """

    _meaning: str | None = None

    def __init__(
        self,
        objective: VectorLike,
        blocks: Sequence[BlockLike] | Spectrahedron | Polyhedron = (),
        *,
        maximize: bool = False,
        integer: Marks = True,
        binary: Marks = False,
        lower: Bounds = None,
        upper: Bounds = None,
        A_ub: MatrixLike | None = None,
        b_ub: VectorLike | None = None,
        A_eq: MatrixLike | None = None,
        b_eq: VectorLike | None = None,
        offset: NumberLike = 0,
    ) -> None:
        given = [blocks] if isinstance(blocks, (Spectrahedron, Polyhedron)) else items(blocks, "blocks")
        listed = [as_block(block, None) if isinstance(block, Polyhedron) else block for block in given]
        apart = [k for k, block in enumerate(listed) if _needs_lift(block)]
        plain = [block for k, block in enumerate(listed) if k not in apart]
        sides = (lower, upper), (A_ub, b_ub), (A_eq, b_eq)
        model = models.dual_model(objective, plain, maximize, integer, binary, *sides, offset)
        m = model.size
        for k in apart:
            if (lifted := facts_of(listed[k]).lifted).kept != m:
                raise InputError(f"blocks[{k}] has {lifted.kept} variables, but the objective has {m}")
            model = model.with_helpers(lifted)
        labels = models.variable_labels(objective, A_ub, A_eq)
        self._hold(model, None, [*map(str, labels), *markup.default_names(model.size)[m:]] if labels else None)

    def _hold(self, model: Model, name: str | None, names: Sequence[str] | None = None) -> None:
        self._model, self.name, self.names = model, name, tuple(names or markup.default_names(model.size))
        self._facts = Facts(model.lifted, [self.names[j] for j in model.coordinates()])

    @staticmethod
    def primal(C: MatrixLike, A: Sequence[MatrixLike] = (), b: VectorLike = (), **options: object) -> Problem:
        """The problem of minimising ⟨C,X⟩ over PSD X with ⟨A[i],X⟩ = b[i]. Its variables are the upper triangle of X, by rows.

        Args:
            C: The costs.
            A, b: The equations.
            options: Those of the constructor, from `maximize` on.

        >>> solve(Problem.primal([[0, 1], [1, 0]], [[[1, 0], [0, 1]]], [2])).x
        [1, -1, 1]
        """
        order, costs = models.inner_product(C, "C")
        equations = [
            models.inner_product(a, f"A[{i}]", order, square_labels(C))[1] for i, a in enumerate(items(A, "A"))
        ]
        return Problem(costs, [models.matrix_variable(order)], A_eq=equations, b_eq=b, **options)  # type: ignore[arg-type, list-item]

    @classmethod
    def from_cvxpy(
        cls,
        constraints: cvxpy.Problem | cvxpy.Constraint | Sequence[cvxpy.Constraint],
        variables: cvxpy.Variable | Sequence[cvxpy.Variable] | None = None,
    ) -> Spectrahedron:
        """The feasible set alone, with a warning if that drops an objective. To solve a CVXPY problem, use `CvxpySolver`.

        Args:
            constraints, variables: As for `Spectrahedron.from_cvxpy`.

        >>> import cvxpy as cp
        >>> Problem.from_cvxpy([cp.norm(cp.Variable(2)) <= 1])
        <Spectrahedron in R^2, LMI of order 3>
        """
        if hasattr(constraints, "objective"):
            _dropped("from_cvxpy gives the feasible set alone; solve the CVXPY problem with CvxpySolver")
        return Spectrahedron.from_cvxpy(constraints, variables)

    @classmethod
    def from_blocks(cls, blocks: Sequence[BlockLike], *, names: Sequence[str] | None = None) -> Spectrahedron:
        """The intersection as a set alone, with a warning if that drops an objective. `problem & P` keeps it.

        Args:
            blocks, names: As for `Spectrahedron.from_blocks`.

        >>> Problem.from_blocks([cg.examples.disc(), cg.examples.disc(1, (1, 0))]).count_integer_points()
        2
        """
        listed = items(blocks, "blocks")
        if any(isinstance(block, Problem) and block._model.objective for block in listed):
            _dropped("from_blocks gives a set; problem & P keeps the objective")
        return Spectrahedron.from_blocks(listed, names=names)

    def __and__(self, other: BlockLike) -> Spectrahedron:
        return self._meet(self, as_block(other, self.names))

    def __rand__(self, other: BlockLike) -> Spectrahedron:
        return self._meet(as_block(other, self.names), self)

    def _meet(self, left: BlockLike, right: BlockLike) -> Spectrahedron:
        if any(type(side) is Spectrahedron and not facts_of(side).is_rational for side in (left, right)):
            _dropped("a problem cannot hold irrational entries, so the intersection is a set")
            return Spectrahedron.from_blocks([left, right], names=getattr(left, "names", None))
        other = right if left is self else left
        if not isinstance(other, Problem) and _needs_lift(other):
            if (lifted := facts_of(other).lifted).kept != self.ambient_dim:
                raise InputError(f"the problem has {self.ambient_dim} variables, but the set has {lifted.kept}")
            return problem_of(self._model.with_helpers(lifted))
        first, second = (
            side._model if isinstance(side, Problem) else Problem([0] * self.ambient_dim, [side], integer=False)._model
            for side in (left, right)
        )
        if (
            first.objective
            and second.objective
            and (first.objective, first.maximize) != (second.objective, second.maximize)
        ):
            _dropped("the two problems have different objectives, and the first is kept")
        return problem_of(first.intersection(second), None, getattr(left, "names", self.names))

    def __reduce__(self) -> tuple[Any, ...]:
        return problem_of, (self._model, self.name, self.names)

    def __repr__(self) -> str:
        model = self._model
        orders = sorted((block.order for block in model.blocks), reverse=True)
        blocks = f"{len(orders)} PSD blocks of order up to {orders[0]}" if orders else "no PSD block"
        cones = "".join(
            f", {count} {kind} cones" for kind, count in Counter(cone.kind for cone in model.smooth).items()
        )
        return (
            f"<Problem: {model.size} variables ({sum(model.integer)} integer), {len(model.rows)} rows, {blocks}{cones}>"
        )

    def _repr_latex_(self) -> str | None:
        return None

    def _repr_html_(self) -> str:
        model = self._model
        facts = [
            ("sense", "maximise" if model.maximize else "minimise"),
            ("variables", f"{model.size}, of which {sum(model.integer)} integer"),
            ("linear rows", str(len(model.rows))),
            ("orders of the PSD blocks", ", ".join(str(block.order) for block in model.blocks) or "none"),
            *((f"{kind} cones", str(count)) for kind, count in Counter(cone.kind for cone in model.smooth).items()),
        ]
        return markup.card(f"Problem {self.name or ''}", "exact", facts)

    def transform(self, A: MatrixLike, t: VectorLike | None = None) -> Spectrahedron:
        """The image of the set alone, with a warning if that drops an objective.

        Args:
            A, t: As for `Spectrahedron.transform`.

        >>> Problem([0, 0], cg.examples.disc()).transform([[2, 0], [0, 1]]).count_integer_points()
        7
        """
        if self._model.objective:
            _dropped("transform gives a set")
        return super().transform(A, t)

    def slice(self, values: Mapping[int | str, NumberLike]) -> Spectrahedron:
        """The slice of the set alone, with a warning if that drops an objective.

        Args:
            values: As for `Spectrahedron.slice`.

        >>> Problem([0, 0], cg.examples.disc()).slice({0: 0}).count_integer_points()
        3
        """
        if self._model.objective:
            _dropped("slice gives a set")
        return super().slice(values)

    def relaxation(self) -> Problem:
        """The same problem with all variables continuous.

        >>> round(solve(Problem([1, 0], cg.examples.disc("3/2")).relaxation()).objective, 6)
        -1.5
        """
        if any(row.indicator is not None for row in self._model.rows):
            raise InputError("a model with indicator constraints has no continuous relaxation")
        return problem_of(replace(self._model, integer=[False] * self._model.size, implied=frozenset()), self.name)

    def save(self, path: files.PathLike) -> None:
        """Write the problem to a file that `read` opens.

        Args:
            path: It ends in .cbf or .dat-s, and perhaps also .gz. JSON (.json) and the formats of `Polyhedron.save` hold the
                set alone, with a warning.

        >>> Problem([1, 2], cg.examples.disc(2)).save(folder / "disc.cbf")
        >>> solve(read(folder / "disc.cbf")).objective
        -4
        """
        ending = files.suffix(path)
        if ending == ".json" or ending in WRITERS:
            super().save(path)
            if self._model.objective:
                _dropped(
                    f"{'JSON' if ending == '.json' else ending} holds the spectrahedron alone; save the problem as .cbf or .dat-s"
                )
        elif ending in files.MODEL_ENDINGS:
            files.write(path, (cbf if ending == ".cbf" else sdpa).dumps(self._model))
        else:
            raise InputError(f"{path}: the name must end in .cbf, .dat-s or .json")


def _dropped(cause: str) -> None:
    warnings.warn(f"an objective is dropped: {cause}", stacklevel=3)


def _needs_lift(block: object) -> bool:
    """Whether it is a set that its dense matrices do not describe."""
    return isinstance(block, Spectrahedron) and (block.helpers > 0 or not forms.fits(facts_of(block).lifted.pencil))


def problem_of(model: Model, name: str | None = None, names: Sequence[str] | None = None) -> Problem:
    result = Problem.__new__(Problem)
    result._hold(model, name, names)
    return result


def in_words(problem: object) -> tuple[str, str] | None:
    """What a combinatorial problem is called, and what its optimum is."""
    return (f"the {problem.name}", problem._meaning) if isinstance(problem, Problem) and problem._meaning else None


def model_of(P: Spectrahedron) -> Model:
    """That of a problem. A plain spectrahedron asks for any integer point."""
    return (P if isinstance(P, Problem) else Problem([0] * P.ambient_dim, P))._model


def solve(
    problem: Spectrahedron,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 0.0,
    cuts: str = "auto",
    separators: Sequence[Routine] | Routine = (),
    S: SetLike | None = None,
    literal: bool = False,
    seed: int = 0,
    progress: budget.Progress = False,
    certify: bool = False,
    cutoff: NumberLike | None = None,
    absolute_gap: float = 0.0,
    on_solution: Callable[[list[Any], Any], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Solve an integer SDP by branch-and-cut. docs/guarantees.md says what the answer rests on.

    Args:
        problem: A `Problem`. For a plain Spectrahedron, any integer point is sought.
        time_limit, node_limit: Seconds and nodes after which the best solution so far is returned, as it is on Ctrl-C.
        gap: The relative gap that counts as optimal.
        cuts: "auto", or LP bounds with "cg" or "eigenvector" cuts.
        separators: Your own routines. Each maps a point to a list, each entry a `Multiplier` or a `Cut`. They see each
            candidate, and a `Cut` that it violates rejects it.
        S: A set that holds all solutions, for S-CG rounding.
        literal: Take each number at face value: 0.333333333 is not 1/3, and floats get no allowance for rounding noise.
        seed: The same input and seed give the same search.
        progress: True for a line on standard error now and then, or a function that takes those lines.
        certify: Prove the answer in a second pass, for `result.certificate(path)`. That pass gets the time limit again.
        cutoff: Only solutions at least as good as this are sought. If there is none, the status is "cutoff".
        absolute_gap: The difference between objective and bound that counts as optimal.
        on_solution: A function that gets x and the objective of each better solution. It may raise KeyboardInterrupt to stop.
        workers: The processes that share the tree.
        scheduler: The address of a Dask scheduler, to use in their place.

    Returns:
        The `status`, the `objective` and its `bound` and `gap`, the solution `x`, whether it is `exact`, a `reason` where
        there is something to tell, and `nodes`, `seconds`, `cuts` and `history`.

    >>> solve(Problem([1], [([[2, 0], [0, 3]], [[[0, -1], [-1, 0]]])], maximize=True)).objective
    2
    """
    from .isdp import solver
    from .isdp.settings import Options

    if not isinstance(problem := as_block(problem, None), Spectrahedron):
        raise InputError(f"solve needs a Problem or a Spectrahedron, not {shown(problem)}; cgclosure.read opens a file")
    model = model_of(problem)
    limits = {"time_limit": time_limit, "node_limit": node_limit, "gap": gap, "seed": seed, "progress": progress}
    options = Options.of(
        cuts,
        separators,
        S,
        literal,
        certify,
        cutoff,
        on_solution,
        workers,
        scheduler,
        absolute_gap=absolute_gap,
        **limits,
    )
    return solver.solve(model, options)


def read(path: files.PathLike) -> Spectrahedron | Polyhedron:
    """The Spectrahedron in a JSON file, the Problem in an SDPA or CBF file, or the Polyhedron in a file of cdd or lrs.

    Args:
        path: The file, which may be gzipped. Its ending tells the format, or else its content does.

    >>> cg.examples.example1().save(folder / "example.json")
    >>> read(folder / "example.json").name
    'Example 1'
    """
    content, ending = files.read_text(path), files.suffix(path)
    if ending not in files.MODEL_ENDINGS and content.lstrip()[0] in "{[":  # JSON may have been saved under any name
        ending = ".json"
    elif ending not in (".json", ".ine", ".ext", *files.MODEL_ENDINGS):
        is_cbf = re.search(r"^[ \t]*VER\b", content, re.MULTILINE)
        ending = ".cbf" if is_cbf else ".ine" if cdd.BEGIN.search(content) else ending
    with files.naming(path):
        if ending == ".json":
            found = spectrahedron_json.loads(content)
            return spectrahedron_of(found.content, found.names, found.name)
        if ending in (".ine", ".ext"):
            return cdd.loads(content, by_vertices=ending == ".ext")
        if ending in WRITERS and re.search(r"amb_space|subject\s+to", content, re.IGNORECASE):
            raise InputError("Normaliz and LP files are written, but not read; save the set as .ine or .json")
        return problem_of((cbf if ending == ".cbf" else sdpa).loads(content), Path(path).name)


def read_set(path: files.PathLike) -> Spectrahedron:
    """`read`, with a polyhedron as the LMI of its rows."""
    found = read(path)
    return of_polyhedron(found) if isinstance(found, Polyhedron) else found
