"""Seeded sets from CVXPY, against the same from SymPy."""

import argparse
import sys
from pathlib import Path

import common

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.bridge.sets import integer_points


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=1000)
    arguments = parser.parse_args()
    pairs = {seed: integer_points(seed) for seed in range(arguments.first, arguments.first + arguments.count)}
    differing = [seed for seed, (own, expected) in pairs.items() if own != expected]
    common.header("sets", "integer points", "seeds that differ")
    common.row(len(pairs), sum(len(own) for own, _ in pairs.values()), differing or "none")
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
