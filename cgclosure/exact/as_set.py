"""A polyhedron answers the questions of a `Spectrahedron`, as the diagonal LMI of its rows.

The answers lie in higher layers, which this one may not import. So the package hands down its module `polyhedra`.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..runtime import budget, files

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from plotly.graph_objects import Figure


class AsSet:
    """The members whose answers differ from those of the LMI. `provide` adds all others."""

    _answers: Any

    @cached_property
    def _spectrahedron(self) -> Any:
        return self._answers.of_polyhedron(self)

    @property
    def _facts(self) -> Any:
        return self._answers.facts_of(self._spectrahedron)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def closures(self, rounds: int | None = None, **options: object) -> list[Any]:
        """The closures of this polyhedron, down to its integer hull. Those of P^(k) are P^(k+1), P^(k+2), ...

        They are not proved if this one is not.

        Args:
            rounds, options: As for `Spectrahedron.closures`.

        >>> [K.round for K in cg.examples.example2().closure(4).closures()]
        [5, 6]
        """
        found: list[Any] = self._answers.closures(self, rounds, **options)
        return found

    def closure(self, k: int = 1, **options: object) -> Any:
        """The `Closure` that k more rounds leave of this polyhedron.

        Args:
            k, options: As for `Spectrahedron.closure`.

        >>> P = cg.examples.example1()
        >>> P.closure().closure() == P.closure(2)
        True
        """
        return self._answers.closure(self, budget.count(k, "the round", 0), **options)

    def save(self, path: files.PathLike) -> None:
        """Write the polyhedron to a file. For a closure its title says which it is, and if it is not proved.

        The file holds no proof; `certificate` writes that.

        Args:
            path: Its ending picks the format: .ine or .ext for cdd and lrs, .in for Normaliz, or .lp. Any other gives JSON,
                which `read` opens as a Spectrahedron that equals this polyhedron. With .gz the file is gzipped.

        >>> K = cg.examples.example1().closure()
        >>> K.save(folder / "closure.json")
        >>> cg.read(folder / "closure.json") == K
        True
        """
        self._answers.save(self, path)

    def plot(self, ax: Axes | None = None, **options: object) -> Axes:
        """Draw the polyhedron and its integer hull with Matplotlib, and return the axes. `closures=True` adds its closures.

        Args:
            ax, options: As for `cgclosure.plot.spectrahedron`.

        >>> ax = cg.examples.example1().closure().plot()
        """
        drawn: Axes = self._answers.plot(self, ax, **options)
        return drawn

    def plot3d(self, **options: object) -> Figure:
        """The same as a plotly figure, to rotate.

        Args:
            options: As for `cgclosure.plot.interactive`.

        >>> figure = cg.examples.elliptope().closure().plot3d()
        """
        return self._answers.plot3d(self, **options)


def provide(answers: object, members: dict[str, Any]) -> None:
    """`answers` has a function for each method of `AsSet`, which gains the further `members`."""
    AsSet._answers = answers
    for name, member in members.items():
        setattr(AsSet, name, member)


def lmi_of(polyhedron: AsSet) -> Any:
    """Its diagonal LMI, which keeps what has been worked out."""
    return polyhedron._spectrahedron
