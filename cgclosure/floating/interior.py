"""A compiled primal-dual interior-point method for the many small SDPs of a search tree.

It solves min c·x with rows, bounds, and constant + Σ_r weight[r]·x[owner[r]]·v_r·v_rᵀ ⪰ 0 for each block. Clarabel factors
a system in the entries of the matrices. This one factors the Schur complement in the variables, which the rank-one terms
make cheap, and it stops as soon as a node's fate seems known. The direction is that of Helmberg, Kojima and Monteiro, with
Mehrotra's corrector. It only proposes: its own estimate of the bound decides when to stop, and nothing else.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..exact.arrays import Array
from ..runtime.compiled import kernel

SOLVED, STOPPED, INFEASIBLE, INACCURATE, RUNNING = range(5)
CLAIMS = ("solved", "stopped", "infeasible", "inaccurate", "inaccurate")

MAX_ITERATIONS = 90

TARGET, ACCEPTABLE, STALL = 5e-9, 5e-8, 1e-5
"""Errors at which the method stops, calls its point solved, and gives up after a few iterations without progress."""

FAR = 1e7
"""The estimate of the bound lets a variable without a bound range this far, relative to its size."""

_kernel = kernel(fastmath={"reassoc", "contract"}, error_model="numpy")

LEAST_PIVOT, DROPPED, RIDGE = 1e-15, 1e64, 1e-13
"""A pivot below this share of its entry is rounding, and gets a value that zeroes its row. Dependent equations get a ridge."""

LEAST_TRIAL, BACKTRACK, LONGEST_TRIAL, BISECTIONS = 1e-8, 0.6, 1.1, 5
"""The search for a step length: where it gives up, how it shrinks, where it starts, and how finely it ends."""

SAFE_SHARE, BOLD_SHARE, LEAST_STEP = 0.9, 0.07, 1e-6
"""A step goes this share of the way to the boundary, and that much more if it is long. A shorter one than the last is a stall."""

PANEL = 64
"""The rank-one terms, or the columns of a factor, that are multiplied at once, so that their products stay in the cache."""

SLOPE_ERROR, FEASIBLE, RAY = 1e-7, 1e-9, 1e-6
"""A slope that counts as zero in an estimate of the bound, a residual that counts as none, and the surplus of a ray."""

EARLY_ERROR, EARLY_FRACTION, EARLY_ROOM, EARLY_GAP = 1e-4, 0.15, 0.1, 0.005
"""A node will be split anyway once it is this feasible and this fractional, with a gap small beside its room and its value."""

LEAST_VALUE, GAP_WEIGHT, PROGRESS = 1e-2, 10, 0.9
"""The gap is relative to at least this scaled value, and counts so many times less than a residual. Errors must fall by this factor."""


class Blocks(NamedTuple):
    """A row of the layout holds a block's order, first entry, first term, number of terms and first vector entry."""

    layout: Array
    constant: Array
    vectors: Array
    owner: Array
    weight: Array


class Rows(NamedTuple):
    """Affine functions, as a sparse matrix by rows and their constants."""

    starts: Array
    columns: Array
    values: Array
    constant: Array


class Node(NamedTuple):
    """The program in the free variables: rows ≥ 0, of which those past `proper` are bounds, and e·x = f.

    Its objective is offset + scale·c·x. The other members are those of `engines.Request`, with the enclosure's ends.
    """

    c: Array
    blocks: Blocks
    rows: Rows
    proper: int
    e: Array
    f: Array
    free: Array
    lower: Array
    upper: Array
    grid: Array
    scale: float
    offset: float
    cutoff: float


class Point(NamedTuple):
    """An iterate or a direction: variables, multipliers of equations, and slacks and multipliers of rows and of blocks."""

    x: Array
    y: Array
    s: Array
    z: Array
    big_s: Array
    big_z: Array


class Residuals(NamedTuple):
    """What the slacks miss their functions by, and what the multipliers leave of the costs, without those of the bounds."""

    blocks: Array
    rows: Array
    equations: Array
    slopes: Array


class System(NamedTuple):
    """S⁻¹, and the factors of the Schur complement and of its reduction to the equations."""

    inverse: Array
    schur: Array
    solved: Array
    small: Array


class Best(NamedTuple):
    """The most accurate x, the multipliers of the highest bound, and a record with the entries named below."""

    x: Array
    z: Array
    big_z: Array
    record: Array


BOUND, ERROR, STALLED, ITERATIONS = range(4)


@_kernel
def _eliminate(a: Array, start: int, stop: int, diagonal: Array, tolerant: bool) -> bool:
    """Some columns of the factor, once those before them have been subtracted."""
    for i in range(start, len(a)):
        row = a[i, start:]
        for j in range(min(i + 1, stop) - start):
            other, total = a[start + j, start:], row[j]
            for k in range(j):
                total -= row[k] * other[k]
            if start + j < i:
                row[j] = total / other[j]
            elif total > (LEAST_PIVOT * diagonal[i] if tolerant else 0.0):
                row[j] = np.sqrt(total)
            elif tolerant:
                row[j] = DROPPED
            else:
                return False
    return True


@_kernel
def _cholesky(a: Array, tolerant: bool) -> bool:
    """The factor, in place in the lower triangle. If tolerant, a vanishing pivot drops its row instead of failing."""
    n = len(a)
    if n <= 2 * PANEL:
        return bool(_eliminate(a, 0, n, np.diag(a), tolerant))
    diagonal = np.diag(a)
    for start in range(0, n, PANEL):
        stop = min(start + PANEL, n)
        if start:
            done = a[start:, :start].copy()
            update = np.dot(done, done[: stop - start].T)
            for i in range(start, n):
                _axpy(-1.0, update[i - start], a[i, start:stop])
        if not _eliminate(a, start, stop, diagonal, tolerant):
            return False
    return True


@_kernel
def _substitute(factor: Array, b: Array) -> None:
    for i in range(len(b)):
        total = b[i]
        for k in range(i):
            total -= factor[i, k] * b[k]
        b[i] = total / factor[i, i]
    for i in range(len(b) - 1, -1, -1):
        b[i] /= factor[i, i]
        for k in range(i):
            b[k] -= factor[i, k] * b[i]


@_kernel
def _view(flat: Array, layout: Array, b: int) -> Array:
    """Block b of a flat array."""
    n, start = layout[b, 0], layout[b, 1]
    return flat[start : start + n * n].reshape(n, n)


@_kernel
def _terms(vectors: Array, layout: Array, b: int) -> Array:
    n, count, start = layout[b, 0], layout[b, 3], layout[b, 4]
    return vectors[start : start + count * n].reshape(count, n)


@_kernel
def _apply(x: Array, blocks: Blocks) -> Array:
    """Σ x_j·F_j."""
    layout, constant, vectors, owner, weight = blocks
    out = np.empty(len(constant))
    for b in range(len(layout)):
        v = _terms(vectors, layout, b)
        scaled = np.empty_like(v)
        for r in range(len(v)):
            factor = weight[layout[b, 2] + r] * x[owner[layout[b, 2] + r]]
            for i in range(v.shape[1]):
                scaled[r, i] = factor * v[r, i]
        np.dot(scaled.T, v, _view(out, layout, b))
    return out


@_kernel
def _adjoint(z: Array, blocks: Blocks, factor: float, out: Array) -> None:
    """Adds factor·⟨F_j, Z⟩ to out[j]."""
    layout, _, vectors, owner, weight = blocks
    for b in range(len(layout)):
        v = _terms(vectors, layout, b)
        image = np.dot(v, _view(z, layout, b))
        for r in range(len(v)):
            out[owner[layout[b, 2] + r]] += factor * weight[layout[b, 2] + r] * _inner(image[r], v[r])


@_kernel
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_kernel
def _axpy(factor: float, a: Array, out: Array) -> None:
    for i in range(len(a)):
        out[i] += factor * a[i]


@_kernel
def _largest(a: Array) -> float:
    result = 0.0
    for value in a:
        result = max(result, abs(value))
    return result


@_kernel
def _reach(point: Array, step: Array, layout: Array, limit: float, rounds: int) -> float:
    """Nearly the longest step up to the limit that keeps all blocks definite, by trial factorisations."""
    trial = np.empty_like(point)
    for b in range(len(layout)):
        start, good, length, left = layout[b, 1], 0.0, limit, rounds
        while left and length > LEAST_TRIAL:
            for i in range(start, start + layout[b, 0] ** 2):
                trial[i] = point[i] + length * step[i]
            if _cholesky(_view(trial, layout, b), False):
                good = length
                if length == limit:
                    break
            else:
                limit = length
            left -= good > 0
            length = (good + limit) / 2 if good else limit * BACKTRACK
        limit = good
    return limit


@_kernel
def _schur(s: Array, z: Array, blocks: Blocks, inverse: Array, schur: Array) -> bool:
    """Stores S⁻¹, and adds ⟨F_i, S⁻¹F_jZ⟩ to the lower triangle. The terms of a block are sorted by owner."""
    layout, _, vectors, owner, weight = blocks
    for b in range(len(layout)):
        factor, s_inverse = _view(s, layout, b).copy(), _view(inverse, layout, b)
        if not _cholesky(factor, False):
            return False
        n = len(factor)
        half = np.zeros((n, n))
        for i in range(n):
            half[i, i] = 1.0
            for k in range(i):
                _axpy(-factor[i, k], half[k], half[i])
            for k in range(n):
                half[i, k] /= factor[i, i]
        np.dot(half.T, half, s_inverse)
        v, first = _terms(vectors, layout, b), layout[b, 2]
        owners, weights = owner[first:].view(np.uint64), weight[first:]
        left, right = np.dot(v, s_inverse), np.dot(v, _view(z, layout, b))
        for start in range(0, len(v), PANEL):
            stop = min(start + PANEL, len(v))
            p, q = np.dot(left[start:stop], v[:stop].T), np.dot(right[start:stop], v[:stop].T)
            for r in range(start, stop):
                row, products = schur[owners[r]], p[r - start]
                for t in range(r + 1):
                    products[t] *= weights[r] * weights[t] * q[r - start, t]
                for t in range(r + 1):
                    row[owners[t]] += products[t]
                t = r - 1
                while t >= 0 and owners[t] == owners[r]:  # two terms of one variable meet twice
                    row[owners[r]] += products[t]
                    t -= 1
    return True


@_kernel
def _free_blocks(blocks: Blocks, place: Array, base: Array) -> Blocks:
    """The terms of the free variables. Those of the fixed ones are added to the constant."""
    layout, owner = blocks.layout, blocks.owner
    constant = _apply(base, blocks)
    _axpy(1.0, blocks.constant, constant)
    kept = Blocks(layout.copy(), constant, np.empty_like(blocks.vectors), owner.copy(), blocks.weight.copy())
    count = used = 0
    for b in range(len(layout)):
        v, matrix = _terms(blocks.vectors, layout, b), _view(constant, layout, b)
        kept.layout[b, 2], kept.layout[b, 4] = count, used
        mass = np.zeros(len(matrix))
        for r in range(len(v)):
            if place[owner[layout[b, 2] + r]] >= 0:
                kept.owner[count], kept.weight[count] = place[owner[layout[b, 2] + r]], blocks.weight[layout[b, 2] + r]
                for i in range(len(matrix)):
                    kept.vectors[used + i] = v[r, i]
                    mass[i] += abs(v[r, i])
                count, used = count + 1, used + len(matrix)
        kept.layout[b, 3] = count - kept.layout[b, 2]
        for i in range(len(matrix)):
            # A row that has become zero would leave no interior; a 1 on its diagonal changes nothing else.
            if mass[i] == 0 and _largest(matrix[i]) == 0:
                matrix[i, i] = 1.0
    return kept


@_kernel
def _free_rows(
    rows: Rows, equations: int, chosen: Array, lower: Array, upper: Array, place: Array, base: Array, m: int
) -> Any:
    """The chosen inequalities with the bounds after them, their number without the bounds, and dense equations e·x = f."""
    most, size, count = len(chosen) + 2 * m, len(rows.values) + 2 * m, 0
    kept = Rows(np.zeros(most + 1, np.int64), np.empty(size, np.int64), np.empty(size), np.empty(most))
    for k in range(equations):
        count += chosen[k]
    e, f = np.zeros((count, m)), np.zeros(count)
    p = q = used = 0
    for k in range(len(chosen)):
        if not chosen[k]:
            continue
        constant = rows.constant[k]
        for t in range(rows.starts[k], rows.starts[k + 1]):
            j = place[rows.columns[t]]
            constant += rows.values[t] * base[rows.columns[t]]
            if j >= 0 and k < equations:
                e[q, j] = rows.values[t]
            elif j >= 0:
                kept.columns[used], kept.values[used], used = j, rows.values[t], used + 1
        if k < equations:
            f[q], q = -constant, q + 1
        else:
            kept.constant[p], kept.starts[p + 1], p = constant, used, p + 1
    proper = p
    for k in range(len(place)):
        for sign, side in ((1.0, lower[k]), (-1.0, upper[k])):
            if place[k] >= 0 and abs(side) < np.inf:
                kept.columns[used], kept.values[used], used = place[k], sign, used + 1
                kept.constant[p], kept.starts[p + 1], p = -sign * side, used, p + 1
    return Rows(kept.starts[: p + 1], kept.columns, kept.values, kept.constant[:p]), proper, e, f


@_kernel
def _rows(rows: Rows, x: Array) -> Array:
    out = np.zeros(len(rows.constant))
    for k in range(len(out)):
        for t in range(rows.starts[k], rows.starts[k + 1]):
            out[k] += rows.values[t] * x[rows.columns[t]]
    return out


@_kernel
def _rows_adjoint(rows: Rows, z: Array, first: int, last: int, factor: float, out: Array) -> None:
    for k in range(first, last):
        for t in range(rows.starts[k], rows.starts[k + 1]):
            out[rows.columns[t]] += factor * rows.values[t] * z[k]


@_kernel
def _first_point(node: Node, x: Array) -> Point:
    """Slacks that dominate their functions at x, and multipliers that make all products alike."""
    blocks = node.blocks
    matrices, s = _apply(x, blocks), _rows(node.rows, x)
    _axpy(1.0, blocks.constant, matrices)
    point = Point(x, np.zeros(len(node.f)), s, np.empty(len(s)), np.zeros(len(matrices)), np.zeros(len(matrices)))
    diagonal = 2 + 2 * _largest(matrices)
    for b in range(len(blocks.layout)):
        n, first = blocks.layout[b, 0], blocks.layout[b, 1]
        for i in range(first, first + n * n, n + 1):
            point.big_s[i], point.big_z[i] = diagonal, 1.0
    for k in range(len(s)):
        s[k] = max(abs(s[k] + node.rows.constant[k]), 1.0)
        point.z[k] = 2 / s[k]
    return point


@_kernel
def start(
    costs: Array, blocks: Blocks, rows: Rows, equations: int, chosen: Array, lower: Array, upper: Array,
    floor: Array, ceiling: Array, grid: Array, offset: float, cutoff: float,
) -> Any:  # fmt: skip
    """The arguments for `advance`. The first rows are equations. `floor` and `ceiling` are the ends of the enclosure."""
    place, base, free, m = np.full(len(costs), -1), np.zeros(len(costs)), np.empty(len(costs), np.int64), 0
    scale = 1e-100
    for k in range(len(costs)):
        if lower[k] < upper[k]:
            place[k], free[m], m, scale = m, k, m + 1, max(scale, abs(costs[k]))
        else:
            base[k] = lower[k]
    c, x = np.empty(m), np.empty(m)
    for j in range(m):
        inset = min((upper[free[j]] - lower[free[j]]) / 2, 1.0)
        c[j], x[j] = costs[free[j]] / scale, min(max(0.0, lower[free[j]] + inset), upper[free[j]] - inset)
    rows, proper, e, f = _free_rows(rows, equations, chosen, lower, upper, place, base, m)
    blocks, offset = _free_blocks(blocks, place, base), offset + _inner(costs, base)
    node = Node(c, blocks, rows, proper, e, f, free, floor, ceiling, grid, scale, offset, cutoff)
    best = Best(base, np.zeros(len(f) + proper), np.zeros(len(blocks.constant)), np.zeros(4))
    best.record[BOUND], best.record[ERROR] = -np.inf, np.inf
    return node, _first_point(node, x), best


@_kernel
def _residuals(node: Node, point: Point) -> Residuals:
    gaps = Residuals(_apply(point.x, node.blocks), _rows(node.rows, point.x), node.f.copy(), node.c.copy())
    _axpy(1.0, node.blocks.constant, gaps.blocks)
    _axpy(-1.0, point.big_s, gaps.blocks)
    _axpy(1.0, node.rows.constant, gaps.rows)
    _axpy(-1.0, point.s, gaps.rows)
    for k in range(len(node.f)):
        gaps.equations[k] -= _inner(node.e[k], point.x)
        _axpy(-point.y[k], node.e[k], gaps.slopes)
    _adjoint(point.big_z, node.blocks, -1.0, gaps.slopes)
    _rows_adjoint(node.rows, point.z, 0, node.proper, -1.0, gaps.slopes)
    return gaps


@_kernel
def _least(slope: float, x: float, lower: float, upper: float, trusted: float) -> float:
    """An estimate of the least of slope·x. A slope below `trusted` is expected to be projected away later."""
    reach = (1 + abs(x)) * (1.0 if abs(slope) < trusted else FAR)
    end = lower if slope > 0 else upper
    return slope * (end if abs(end) < np.inf else x - reach if slope > 0 else x + reach)


@_kernel
def _assess(node: Node, point: Point, gaps: Residuals) -> Any:
    """The status, the estimate of the bound, and the larger of the infeasibility and a tenth of the relative gap."""
    rows, x, proper = node.rows, point.x, node.proper
    error = max(_largest(gaps.blocks), _largest(gaps.equations))
    for k in range(len(gaps.rows)):
        error = max(error, abs(gaps.rows[k]) / (1 + abs(rows.constant[k])))
    dual = _inner(node.f, point.y) - _inner(rows.constant[:proper], point.z[:proper])
    dual -= _inner(node.blocks.constant, point.big_z)
    bound, surplus, fraction = dual, dual, 0.0
    for j in range(len(x)):
        k = node.free[j]
        bound += _least(gaps.slopes[j], x[j], node.lower[k], node.upper[k], SLOPE_ERROR)
        surplus += _least(gaps.slopes[j] - node.c[j], x[j], node.lower[k], node.upper[k], 0.0)
        fraction = max(fraction, abs(x[j] * node.grid[k] - np.rint(x[j] * node.grid[k])))
    varying = _inner(node.c, x)
    value, distance = node.offset + node.scale * varying, node.scale * abs(varying - bound)
    bound, status = node.offset + node.scale * bound, RUNNING
    if error > FEASIBLE and surplus > RAY + FEASIBLE * abs(dual):
        status, bound = INFEASIBLE, np.inf
    elif bound > node.cutoff or (
        error < EARLY_ERROR
        and fraction > EARLY_FRACTION
        and distance < min(EARLY_ROOM * (node.cutoff - value), EARLY_GAP * abs(value))
    ):
        status = STOPPED
    return status, bound, max(error, distance / node.scale / (abs(varying) + LEAST_VALUE) / GAP_WEIGHT)


@_kernel
def _keep(node: Node, point: Point, best: Best, bound: float, error: float, final: bool) -> None:
    record = best.record
    if bound > record[BOUND] or final:
        record[BOUND] = bound
        for k in range(len(best.z)):
            best.z[k] = node.scale * (point.y[k] if k < len(point.y) else point.z[k - len(point.y)])
        for i in range(len(best.big_z)):
            best.big_z[i] = node.scale * point.big_z[i]
    record[STALLED] = 0 if error < PROGRESS * record[ERROR] else record[STALLED] + 1
    record[ITERATIONS] += 1
    if error < record[ERROR] or final:
        record[ERROR] = error
        for j in range(len(point.x)):
            best.x[node.free[j]] = point.x[j]


@_kernel
def _factor(node: Node, point: Point, system: System) -> bool:
    """Fills the system. False if a slack is no longer definite."""
    rows, e, schur = node.rows, node.e, system.schur
    if not _schur(point.big_s, point.big_z, node.blocks, system.inverse, schur):
        return False
    for k in range(len(point.s)):
        for t in range(rows.starts[k], rows.starts[k + 1]):
            for u in range(rows.starts[k], t + 1):
                schur[rows.columns[t], rows.columns[u]] += rows.values[t] * rows.values[u] * point.z[k] / point.s[k]
    for k in range(len(e)):  # adding eᵀe changes no solution, and makes the matrix definite
        for j in range(len(schur)):
            if e[k, j]:
                _axpy(e[k, j], e[k], schur[j])
    _cholesky(schur, True)
    for k in range(len(e)):
        _substitute(schur, system.solved[k])
        for t in range(k + 1):
            system.small[k, t] = _inner(system.solved[k], e[t]) * (1 + RIDGE * (t == k))
    _cholesky(system.small, True)
    return True


@_kernel
def _direction(node: Node, point: Point, gaps: Residuals, system: System, target: float, guess: Point) -> Point:
    """Newton's step towards products of slacks and multipliers that equal the target, with those of `guess` foreseen."""
    layout, p = node.blocks.layout, len(point.s)
    aim, row_aim = np.empty(len(point.big_s)), np.empty(p)
    for b in range(len(layout)):
        product = np.dot(_view(gaps.blocks, layout, b), _view(point.big_z, layout, b))
        if len(guess.x):
            product += np.dot(_view(guess.big_s, layout, b), _view(guess.big_z, layout, b))
        np.dot(_view(system.inverse, layout, b), product, _view(aim, layout, b))
    for i in range(len(aim)):
        aim[i] = target * system.inverse[i] - point.big_z[i] - aim[i]
    for k in range(p):
        foreseen = guess.s[k] * guess.z[k] if len(guess.x) else 0.0
        row_aim[k] = (target - gaps.rows[k] * point.z[k] - foreseen) / point.s[k] - point.z[k]
    dx, dy = np.zeros(len(point.x)), np.empty(len(point.y))
    _axpy(-1.0, gaps.slopes, dx)
    _rows_adjoint(node.rows, point.z, node.proper, p, 1.0, dx)
    _adjoint(aim, node.blocks, 1.0, dx)
    _rows_adjoint(node.rows, row_aim, 0, p, 1.0, dx)
    for k in range(len(dy)):
        _axpy(gaps.equations[k], node.e[k], dx)
    _substitute(system.schur, dx)
    for k in range(len(dy)):
        dy[k] = gaps.equations[k] - _inner(node.e[k], dx)
    _substitute(system.small, dy)
    for k in range(len(dy)):
        _axpy(dy[k], system.solved[k], dx)
    step = Point(dx, dy, _rows(node.rows, dx), np.empty(p), _apply(dx, node.blocks), np.empty(len(aim)))
    for b in range(len(layout)):
        change = np.dot(
            _view(system.inverse, layout, b), np.dot(_view(step.big_s, layout, b), _view(point.big_z, layout, b))
        )
        wanted, out = _view(aim, layout, b), _view(step.big_z, layout, b)
        for i in range(len(out)):
            for j in range(len(out)):
                out[i, j] = (wanted[i, j] + wanted[j, i] - change[i, j] - change[j, i]) / 2
    for k in range(p):
        step.z[k] = row_aim[k] - step.s[k] * point.z[k] / point.s[k]
    _axpy(1.0, gaps.blocks, step.big_s)
    _axpy(1.0, gaps.rows, step.s)
    return step


@_kernel
def _lengths(layout: Array, point: Point, step: Point, limit: float, rounds: int) -> Any:
    """How far the slacks and the multipliers can go along the step."""
    primal = dual = limit
    for k in range(len(point.s)):
        primal = min(primal, -point.s[k] / step.s[k]) if step.s[k] < 0 else primal
        dual = min(dual, -point.z[k] / step.z[k]) if step.z[k] < 0 else dual
    return _reach(point.big_s, step.big_s, layout, primal, rounds), _reach(
        point.big_z, step.big_z, layout, dual, rounds
    )


@_kernel
def _products(a: Point, b: Point) -> float:
    """The slacks of one with the multipliers of the other."""
    return _inner(a.s, b.z) + _inner(a.big_s, b.big_z)


@_kernel
def _iterate(node: Node, point: Point, gaps: Residuals) -> bool:
    """One step of the predictor and the corrector, in place. False if there is none to take."""
    layout, m, q, none = node.blocks.layout, len(point.x), len(point.y), np.empty(0)
    system = System(np.empty(len(point.big_s)), np.zeros((m, m)), node.e.copy(), np.empty((q, q)))
    if not _factor(node, point, system):
        return False
    degree = max(len(point.s), 1)
    for b in range(len(layout)):
        degree += layout[b, 0]
    guess = _direction(node, point, gaps, system, 0.0, Point(none, none, none, none, none, none))
    primal, dual = _lengths(layout, point, guess, 1.0, 4)
    now = _products(point, point)
    after = (
        now
        + primal * _products(guess, point)
        + dual * _products(point, guess)
        + primal * dual * _products(guess, guess)
    )
    target = now / degree * min(max(after / now, 0.0), 1.0) ** max(1.0, 3 * min(primal, dual) ** 2)
    step = _direction(node, point, gaps, system, target, guess)
    primal, dual = _lengths(layout, point, step, LONGEST_TRIAL, BISECTIONS)
    share = SAFE_SHARE + BOLD_SHARE * min(primal, dual, 1.0)  # of the way to the boundary
    primal, dual = min(share * primal, 1.0), min(share * dual, 1.0)
    for change, values in ((step.x, point.x), (step.s, point.s), (step.big_s, point.big_s)):
        _axpy(primal, change, values)
    for change, values in ((step.y, point.y), (step.z, point.z), (step.big_z, point.big_z)):
        _axpy(dual, change, values)
    return bool(max(primal, dual) > LEAST_STEP)


@_kernel
def advance(node: Node, point: Point, best: Best, steps: int) -> int:
    """Up to so many iterations. The status is RUNNING if more are needed."""
    record = best.record
    for _ in range(steps):
        gaps = _residuals(node, point)
        status, bound, error = _assess(node, point, gaps)
        _keep(node, point, best, bound, error, status != RUNNING)
        if status != RUNNING:
            return int(status)
        stuck = record[ITERATIONS] >= MAX_ITERATIONS or (record[STALLED] > 3 and record[ERROR] < STALL)
        if stuck or not error > TARGET or not _iterate(node, point, gaps):
            return SOLVED if record[ERROR] < ACCEPTABLE else INACCURATE
    return RUNNING


def warm() -> None:
    none, one, index = np.zeros(0), np.ones(1), np.zeros(1, np.int64)
    blocks, rows = Blocks(np.array([[1, 0, 0, 1, 0]]), one, one, index, one), Rows(index, index[:0], none, none)
    advance(*start(one, blocks, rows, 0, none > 0, -one, one, -one, one, one, 0.0, np.inf), 1)
