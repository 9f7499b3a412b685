"""The rounding error of one operation in floats."""

import sys

EPSILON = sys.float_info.epsilon
