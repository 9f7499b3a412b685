"""Seeded random instances of the kinds in the paper."""

from __future__ import annotations

import math
import random
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..runtime.budget import count
from .instance import Instance, all_triples, check_size


def reload_instance(n: int, density: float = 1.0, colours: int = 5, reload_class: int = 1, seed: int = 0) -> Instance:
    """A directed instance with randomly coloured arcs, in which a change of colour has a cost.

    Args:
        n: The number of nodes.
        density: The chance of each arc.
        colours: The number of colours.
        reload_class: 1 if each change costs 1, and 2 for random amounts from 1 to 10.
        seed: The same seed gives the same instance.

    >>> len(cg.qtsp.reload_instance(5).paths)
    60
    """
    check_size(count(n, "n"), math.perm(n, 3))
    if reload_class not in (1, 2) or not 0 <= density <= 1:
        raise InputError("reload_class must be 1 or 2, and the density between 0 and 1")
    rng, kinds = random.Random(seed), range(count(colours, "colours"))
    colour = np.array([[rng.choice(kinds) if rng.random() < density else -1 for _ in range(n)] for _ in range(n)])
    change = np.triu([[rng.randint(1, 10) if reload_class == 2 else 1 for _ in kinds] for _ in kinds], 1)
    paths = all_triples(n)
    first, second = colour[paths[:, 0], paths[:, 1]], colour[paths[:, 1], paths[:, 2]]
    present = (first >= 0) & (second >= 0)
    return replace(
        Instance.from_triples(n, paths[present], (change + change.T)[first, second][present]),
        name=f"Reload instance, n = {n}",
    )


def point_instance(n: int, cost: str = "turn", seed: int = 0) -> Instance:
    """An instance on different random points of {0, ..., 500}², on the complete graph.

    Args:
        n: The number of points.
        cost: As for `Instance.from_points`.
        seed: The same seed gives the same instance.

    >>> len(cg.qtsp.point_instance(5, "angle").points)
    5
    """
    check_size(count(n, "n"), math.perm(n, 3))
    points = [divmod(v, 501) for v in random.Random(seed).sample(range(501**2), n)]
    return replace(Instance.from_points(points, cost), name=f"{n} random points")


def grid_instance(width: int, height: int, fill: float = 0.7, seed: int = 0) -> Instance:
    """An instance with turn costs on a connected region of 2×2 squares. Such a region always has a tour.

    Args:
        width: The points across the grid.
        height: The points along it.
        fill: The share of the grid that the region covers.
        seed: The same seed gives the same instance.

    >>> cg.qtsp.grid_instance(4, 4, fill=1).n
    16
    """
    columns, rows, rng = count(width, "width", 2) // 2, count(height, "height", 2) // 2, random.Random(seed)
    if not 0 < fill <= 1:
        raise InputError("fill must be above 0 and at most 1")
    check_size(4 * columns * rows, 0)
    chosen: set[tuple[int, int]] = set()
    border = [(columns // 2, rows // 2)]
    while len(chosen) < fill * columns * rows:
        x, y = border.pop(rng.randrange(max(len(border) - 6, 0), len(border)))
        if 0 <= x < columns and 0 <= y < rows and (x, y) not in chosen:
            chosen.add((x, y))
            border += [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
    points = [(2 * x + a, 2 * y + b) for x, y in sorted(chosen) for a in (0, 1) for b in (0, 1)]
    return replace(Instance.from_points(points, "turn", "grid"), name=f"Grid of {len(points)} points")
