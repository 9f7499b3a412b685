import os
import pickle
import signal
import subprocess
import sys
import threading
from fractions import Fraction

import pytest
import sympy

import cgclosure as cg
from cgclosure.closure import elementary
from tests import support
from tests.support import from_matrix

H = sympy.Rational(1, 2)


def root_two(x):
    """Two blocks that leave only x = √2."""
    return [[[2, x], [x, 1]], [[2 * x, 2], [2, x]]]


def between(low, x, high):
    return [[[x - low]], [[high - x]]]


CASES = {
    "empty": (lambda x, y: [[[-1, x], [x, y]]], [], 0),
    "weakly empty": (lambda x, y: [[[x, 1], [1, 0]], [[1 + y]]], [], 0),
    "integer point": (lambda x, y: [[[x - 1, y - 2], [y - 2, 1 - x]]], [(1, 2)], 0),
    "fractional point": (lambda x, y: [[[x - H, y], [y, H - x]]], [], 1),
    "two reductions": (lambda x, y: [[[0, 0, x], [0, x, y], [x, y, 1]]], [(0, 0)], 0),
    "touching discs": (lambda x, y: [[[x, y], [y, 2 - x]], [[-x, y], [y, 2 + x]]], [(0, 0)], 0),
    "segment": (lambda x, y: [[[0, x - 2 * y], [x - 2 * y, 1]], [[7, y], [y, 1]]], [(-4, -2), (4, 2)], 1),
    "integer segment": (lambda x, y: [[[0, x - 2 * y], [x - 2 * y, 1]], [[4, y], [y, 1]]], [(-4, -2), (4, 2)], 0),
    "line without lattice": (lambda x, y: [[[0, x - y - H], [x - y - H, 1]], [[9, y], [y, 1]]], [], 1),
    "square": (lambda x, y: [[[1, x], [x, 1]], [[1, y], [y, 1]]], [(-1, -1), (-1, 1), (1, -1), (1, 1)], 0),
    "irrational point": (lambda x, y: [*root_two(x), *between(0, y, 0)], [], 1),
    "irrational segment": (lambda x, y: [*root_two(x), *between(0, y, 5)], [], 1),
    "irrational slope": (lambda x, y: [[[2 * x, y], [y, x]], [[y, 2 * x], [2 * x, 2 * y]], [[3 - x]]], [(0, 0)], 1),
    "just short": (lambda x, y: [[[1 - H**90, x], [x, 1]], *between(0, y, 1)], [(0, 0), (0, 1)], 1),
    "just beyond": (lambda x, y: [[[1 + H**90, x], [x, 1]], *between(0, y, 0)], [(-1, 0), (1, 0)], 1),
    "tiny": (lambda x, y: [[[H**200 + x, y], [y, H**200 - x]]], [(0, 0)], 1),
    "far": (lambda x, y: [[[1 + x - 10**30, y], [y, 1 - x + 10**30]]], None, 1),
    "badly scaled": (
        lambda x, y: [[[10**40 * (1 + x), 10**20 * y], [10**20 * y, 1 - x]]],
        [(-1, 0), (0, -1), (0, 1), (1, 0)],
        1,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_degenerate_sets(name):
    build, vertices, rank = CASES[name]
    P = from_matrix(build)
    closure = P.closure()
    assert closure.proved, closure.reason
    assert vertices is None or closure.vertices == vertices
    assert P.closures()[-1] == P.integer_hull()
    assert P.chvatal_rank() == rank == cg.verify(P.rank_certificate()).rank
    result = cg.verify(P.certificate())
    assert result.valid, result.reason
    assert name == "weakly empty" or all(support.proves(P, cut) for cut in closure.cuts)


def test_primal_form_rounds_in_the_upper_triangle():
    P = cg.Spectrahedron.from_primal([[[1, 0], [0, 0]], [[0, 0], [0, 1]]], [1, 3])
    assert P.closure().vertices == [(1, -1, 3), (1, 1, 3)]
    assert P.contains([[1, "3/2"], ["3/2", 3]]) and cg.verify(P.certificate())


def test_unbounded_is_refused():
    with pytest.raises(cg.UnboundedError, match="unbounded"):
        cg.examples.parabola().closure()


def test_transcendental_entries_give_an_unproved_outer_approximation():
    P = from_matrix(lambda x, y: [[[sympy.pi / 2 + x, y], [y, sympy.pi / 2 - x]]])
    closure = P.closure()
    assert not closure.proved and "irrational" in closure.reason
    assert closure.vertices == [(-1, -1), (-1, 1), (1, -1), (1, 1)]
    assert len(P.integer_points()) == 9 and P.is_bounded() and not P.is_empty()
    assert not P.contains([0, Fraction(str(sympy.pi.evalf(60))) / 2 + Fraction(1, 10**40)])
    with pytest.raises(cg.UndecidedError, match="irrational"):
        P.chvatal_rank()


def test_transcendental_entries_and_no_point():
    P = from_matrix(lambda x, y: [[[3 - sympy.pi + x, y], [y, 3 - sympy.pi - x]]])
    assert P.is_empty() and P.closure().is_empty() and not P.closure().proved


def test_time_limit_keeps_valid_cuts():
    P = cg.examples.example2()
    early = P.closures(time_limit=0)
    assert len(early) == 1 and not early[0].proved and "time limit" in early[0].reason
    assert early[0].is_bounded() and all(support.proves(P, cut) for cut in early[0].cuts)
    with pytest.raises(cg.UndecidedError, match="time limit"):
        P.chvatal_rank(time_limit=0)
    assert P.closure().proved and early[0].contains(P.closure())


def test_ctrl_c_returns_the_approximation_so_far(monkeypatch):
    calls, separate = [], elementary.separate

    def interrupting(*arguments):
        calls.append(1)
        if len(calls) == 30:
            os.kill(os.getpid(), signal.SIGINT)
        return separate(*arguments)

    monkeypatch.setattr(elementary, "separate", interrupting)
    P = cg.examples.example2()
    stopped = P.closure()
    assert not stopped.proved and "Ctrl-C" in stopped.reason
    assert stopped.contains(P.closure()) and len(P.closure().vertices) == 73


def test_threads():
    ranks = []
    threads = [threading.Thread(target=lambda: ranks.append(cg.examples.example1().chvatal_rank())) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert ranks == [2, 2, 2]
    work = "lambda: print(__import__('cgclosure').examples.disc().chvatal_rank())"
    code = f"import threading; t = threading.Thread(target={work}); t.start(); t.join()"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "1\n"


def test_pickles():
    P = cg.examples.example1()
    again, closure = pickle.loads(pickle.dumps((P, P.closure())))
    assert again.closure() == closure and closure.proved and closure.cuts == P.closure().cuts


def test_rank_of_an_inequality():
    P = cg.examples.example1()
    assert [P.inequality_rank(*row) for row in (([1, 0], 9), ([2, -1], 6), ([1, -1], 3))] == [0, 1, 2]
    assert cg.examples.disc(5).inequality_rank([3, 4], 25) == 0
    assert cg.examples.disc(5).inequality_rank([1, 1], 7) == 1
    with pytest.raises(cg.InputError, match="violates"):
        P.inequality_rank([1, 0], 2)


def test_parabola_through_a_window():
    P, window = cg.examples.parabola(), [(-4, 4), (-1, 8)]
    closure, hull = P.closure(window=window), P.integer_hull(window=window)
    assert closure.proved and hull.proved and closure == hull
    assert closure.vertices == [(-4, 8), (-2, 2), (0, 0), (2, 2), (4, 8)]
    assert all(support.proves(P, cut) for cut in closure.cuts)
    assert P.integer_hull(window=[("1/2", "3/2"), (0, 2)]).contains(["1/2", "1/2"])


def test_window_on_an_asymptote_gives_valid_cuts_and_claims_no_more():
    P = from_matrix(lambda x, y: [[[x, 1], [1, y]]])
    closure = P.closure(window=[(0, 5), (0, 5)])
    assert all(support.proves(P, cut) for cut in closure.cuts)
    assert not any(closure.contains((0, y)) for y in range(6))
    assert not (closure.proved and closure.contains(("3/13", 5)))  # 21x + y ≥ 10 is a cut
