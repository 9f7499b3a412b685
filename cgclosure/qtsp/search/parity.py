"""Compiled separation of parity cuts, which are the {0, ½}-cuts of the LP over the triples.

Call a node odd if a tour uses exactly one of its edges in a set F. Each tour has an even number of odd nodes. So for a set S
of odd size, the odd nodes in S outnumber those outside it by at most |S| - 1. Where F is a triangle on S, that is the
triangle inequality of Fischer and Helmberg. The search takes short odd cycles for F, and then changes one edge at a time.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...runtime.compiled import kernel

_kernel = kernel()

LONGEST, LIGHT, GAIN = 0.85, 0.05, 1e-3
"""The slack of a cycle that is worth improving, the flow of an edge that no cycle takes, and the least gain of a change."""


class Support(NamedTuple):
    """The edges at a node have slots. `both[j, a, b]` is the weight of the triples at j on two of them."""

    degree: Array
    slot: Array
    neighbour: Array
    flow: Array
    both: Array


@_kernel
def _support(paths: Array, weights: Array, n: int) -> Support:
    degree, slot = np.zeros(n, np.int64), np.full((n, n), -1)
    for p in range(len(weights)):
        j = paths[p, 1]
        for v in (paths[p, 0], paths[p, 2]):
            for a, b in ((j, v), (v, j)):
                if slot[a, b] < 0:
                    slot[a, b] = degree[a]
                    degree[a] += 1
    most = degree.max()
    neighbour, flow, both = np.zeros((n, most), np.int64), np.zeros((n, most)), np.zeros((n, most, most))
    for j in range(n):
        for v in range(n):
            if slot[j, v] >= 0:
                neighbour[j, slot[j, v]] = v
    for p in range(len(weights)):
        j = paths[p, 1]
        for a, b in ((slot[j, paths[p, 0]], slot[j, paths[p, 2]]), (slot[j, paths[p, 2]], slot[j, paths[p, 0]])):
            flow[j, a] += weights[p]
            both[j, a, b] += weights[p]
    return Support(degree, slot, neighbour, flow, both)


@_kernel
def _cycle(support: Support, start: int, first: int, chosen: Array) -> bool:
    """Marks the slots of the closed walk of least slack that leaves its least node by the given slot, if it is short.

    A state is a node, the slot by which it is entered, and the parity of the nodes so far that count as odd.
    """
    degree, slot, neighbour, flow, both = support
    width = flow.shape[1]
    size = 2 * flow.size
    slack, before, queue = np.full(size, LONGEST), np.full(size, -1), np.empty(size, np.int64)
    second = neighbour[start, first]
    queue[0], count, best, last = 2 * (second * width + slot[second, start]), 1, LONGEST, -1
    slack[queue[0]] = 0.0
    while count:
        k = 0
        for other in range(1, count):
            k = other if slack[queue[other]] < slack[queue[k]] else k
        state, count = queue[k], count - 1
        queue[k] = queue[count]
        if slack[state] >= best:
            break
        j, a = divmod(state >> 1, width)
        for b in range(degree[j]):
            v, odd = neighbour[j, b], flow[j, a] + flow[j, b] - 2 * both[j, a, b]
            if b == a or v < start or flow[j, b] < LIGHT:
                continue
            for counts in range(2):
                total, parity = slack[state] + max(1 - odd if counts else odd, 0.0), (state & 1) ^ counts
                after = 2 * (v * width + slot[v, j]) + parity
                if j == start and b == first and parity and total < best:
                    best, last = total, state
                elif j != start and total < slack[after]:
                    if slack[after] == LONGEST:
                        queue[count], count = after, count + 1
                    slack[after], before[after] = total, state
    while last >= 0:
        j, a = divmod(last >> 1, width)
        _toggle(support, chosen, j, a)
        last = before[last]
    return best < LONGEST


@_kernel
def _toggle(support: Support, chosen: Array, j: int, a: int) -> None:
    v = support.neighbour[j, a]
    chosen[j, a] = chosen[v, support.slot[v, j]] = not chosen[j, a]


@_kernel
def _change(support: Support, chosen: Array, j: int, a: int) -> float:
    """By how much node j gets more odd if its edge in slot a is toggled."""
    change = 0.0
    for b in range(support.degree[j]):
        change += support.both[j, a, b] * (1 if chosen[j, a] == chosen[j, b] else -1)
    return change


@_kernel
def _improve(support: Support, chosen: Array, inside: Array) -> float:
    """Marks the best S for the edges, and changes them while that gains. Returns the violation."""
    n = len(inside)
    odd = np.zeros(n)
    for j in range(n):
        for a in range(support.degree[j]):
            for b in range(support.degree[j] if chosen[j, a] else 0):
                odd[j] += 0.0 if chosen[j, b] else support.both[j, a, b]
    inside[:] = odd > 0.5
    if inside.sum() % 2 == 0:
        inside[np.abs(odd - 0.5).argmin()] ^= True
    signs = np.where(inside, 1.0, -1.0)
    violation, has_gained = (signs * odd).sum() - inside.sum() + 1, True
    while has_gained:
        has_gained = False
        for j in range(n):
            for a in range(support.degree[j]):
                v = support.neighbour[j, a]
                if j < v:
                    gain = signs[j] * _change(support, chosen, j, a)
                    gain += signs[v] * _change(support, chosen, v, support.slot[v, j])
                    if gain > GAIN:
                        _toggle(support, chosen, j, a)
                        violation, has_gained = violation + gain, True
    return violation


@_kernel
def _edges(support: Support, chosen: Array) -> Array:
    n, width = chosen.shape
    places = np.flatnonzero(chosen)
    tails, heads = places // width, support.neighbour.ravel()[places]
    return np.asarray((tails * n + heads)[tails < heads])


@_kernel
def separate(paths: Array, weights: Array, n: int, least: float) -> Any:
    """The cuts that are violated by more than `least`: each with its violation, the nodes of S, and i·n + j for the edges."""
    support, found = _support(paths, weights, n), []
    for start in range(n):
        for first in range(support.degree[start]):
            if support.neighbour[start, first] < start or not LIGHT <= support.flow[start, first] <= 1 - LIGHT:
                continue
            chosen, inside = np.zeros(support.flow.shape, np.bool_), np.zeros(n, np.bool_)
            violation = _improve(support, chosen, inside) if _cycle(support, start, first, chosen) else 0.0
            if violation > least:
                found.append((violation, np.flatnonzero(inside), _edges(support, chosen)))
    return found
