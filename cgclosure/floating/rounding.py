"""The rounding error of one operation in floats."""

import sys

EPSILON = sys.float_info.epsilon

NOISE = 1e-14
"""The relative error that a float may carry from the arithmetic that made it: some dozens of roundings."""
