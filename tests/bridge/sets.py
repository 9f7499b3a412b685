"""Seeded sets in the plane or in space, each written for CVXPY and for SymPy. Many have integer points on their boundary."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import sympy

import cgclosure as cg


class Twins:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.m = int(self.random.choice([2, 2, 2, 3]))
        self.v, self.x = cp.Variable(self.m), sympy.Matrix(sympy.symbols(f"x:{self.m}"))
        self.point = dict(zip(self.x, self.random.integers(-2, 3, self.m).tolist(), strict=True))

    def decimals(self, *shape):
        """Floats, and the decimals that they stand for."""
        tenths = self.random.integers(-12, 13, shape)
        return tenths / 10, sympy.Matrix(tenths.tolist()) / 10

    def affine(self, rows=1):
        (A, exact_A), (b, exact_b), k = (
            self.decimals(rows, self.m),
            self.decimals(rows),
            int(self.random.choice([1, 3, 7, 11])),
        )
        (B, exact_B), way = self.decimals(rows, self.m), self.random.integers(3)
        if way == 0:
            return (A @ self.v + B @ self.v + b) / k, (exact_A * self.x + exact_B * self.x + exact_b) / k
        if way == 1:
            return 0.1 * (self.v @ A.T) / k + b, exact_A * self.x / (10 * k) + exact_b
        return cp.sum(cp.multiply(A, cp.vstack([self.v] * rows)), axis=1) - b / 1, exact_A * self.x - exact_b

    def at_most(self, own, exact):
        """Bounded by the value at the integer point, as a quotient."""
        level = Fraction(str(exact.subs(self.point)))
        if max(abs(level.numerator), level.denominator) > 2**53:
            level = Fraction(round(level))
        return own <= cp.Constant(level.numerator) / level.denominator, exact <= sympy.Rational(level)

    def linear(self):
        own, exact = self.affine()
        return self.at_most(own[0], exact[0])

    def quad_form(self):
        own, exact = self.affine(2)
        factor = self.random.integers(-3, 4, (self.random.integers(1, 4), 2))
        return self.at_most(
            cp.quad_form(own, factor.T @ factor / 10), (exact.T * sympy.Matrix(factor.T @ factor) * exact)[0] / 10
        )

    def squares(self):
        own, exact = self.affine(2)
        ways = (cp.sum_squares(own), cp.square(own[0]) + own[1] ** 2, cp.quad_over_lin(own, 3) * 3)
        return self.at_most(ways[self.random.integers(3)], exact.dot(exact))

    def norm(self):
        (own, exact), radius = self.affine(2), int(self.random.integers(1, 30))
        return cp.norm(own) <= radius / 10, exact.dot(exact) <= sympy.Rational(radius, 10) ** 2

    def largest(self):
        own, exact = self.affine(2)
        level = max(abs(entry.subs(self.point)) for entry in exact)
        side = cp.Constant(level.p) / level.q
        return cp.norm_inf(own) <= side, sympy.ImmutableMatrix(
            sympy.diag(*(level - s * e for e in exact for s in (1, -1)))
        )

    def matrix(self):
        (a, b, c), exact = self.affine(3)
        return cp.bmat([[2 + a, b], [b, 1.5 + c]]) >> 0, sympy.Matrix(
            [[2 + exact[0], exact[1]], [exact[1], exact[2] + sympy.Rational(3, 2)]]
        )


def integer_points(seed):
    """Those from CVXPY, and those from SymPy."""
    twins = Twins(seed)
    kinds = twins.random.choice(
        ["linear", "quad_form", "squares", "norm", "largest", "matrix"], twins.random.integers(1, 3)
    )
    pairs = [getattr(twins, kind)() for kind in kinds]
    own = [*(pair[0] for pair in pairs), twins.v <= 3, twins.v >= -3]
    exact = [*(pair[1] for pair in pairs if pair[1] is not sympy.true), *(s * x <= 3 for x in twins.x for s in (1, -1))]
    return cg.Spectrahedron.from_cvxpy(own, twins.v).integer_points(), cg.Spectrahedron.from_sympy(
        exact, twins.x
    ).integer_points()
