"""The questions of a `Spectrahedron` that a polyhedron answers too.

Their answers lie in higher layers, which this one may not import. So the package hands down its module `polyhedra`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..runtime import budget, files
from .numbers import IntVector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from plotly.graph_objects import Figure


class AsSet:
    """A `Polyhedron` as a set whose closures are taken, and that is drawn and saved."""

    _answers: Any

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

    def chvatal_rank(self, **options: object) -> int:
        """The Chvátal rank of this polyhedron.

        Args:
            options: As for `Spectrahedron.chvatal_rank`.

        >>> cg.examples.example1().closure().chvatal_rank()
        1
        """
        return int(self._answers.chvatal_rank(self, **options))

    def integer_points(self, **options: object) -> list[IntVector]:
        """The integer points, in lexicographic order.

        Args:
            options: As for `Spectrahedron.integer_points`.

        >>> cg.Polyhedron([[2, 3], [-1, 0]]).integer_points()
        [(0,), (1,)]
        """
        return list(self._answers.integer_points(self, **options))

    def integer_hull(self, **options: object) -> Any:
        """The convex hull of the integer points, as a `Polyhedron`.

        Args:
            options: As for `Spectrahedron.integer_hull`.

        >>> cg.Polyhedron([[2, 3], [-1, 0]]).integer_hull().facets
        [(-1, 0), (1, 1)]
        """
        return self._answers.integer_hull(self, **options)

    def save(self, path: files.PathLike) -> None:
        """Write the inequalities as JSON. `read` opens them as a Spectrahedron that equals this polyhedron.

        The file's name for a closure says which it is, and if it is not proved. It holds no proof; `certificate` writes that.

        Args:
            path: The file. It is gzipped if its name ends in .gz.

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


def provide(answers: object) -> None:
    """It has a function for each method of `AsSet`."""
    AsSet._answers = answers
