"""Break the code that soundness rests on, one place at a time, and see whether a test fails. `make mutants` runs this.

Cosmic Ray finds the places and makes the changes. A seeded sample of them is tried, each in a copy of the package.
A survivor needs a new test, or a line in samples/harmless-mutants.json that says why it changes no verdict.
"""

import argparse
import ast
import hashlib
import importlib
import json
import multiprocessing
import os
import resource
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parent.parent
HARMLESS = ROOT / "tests" / "samples" / "harmless-mutants.json"

SECONDS, MEMORY = 6, 4 * 2**30
"""A mutant with which one test takes more has been noticed."""

CHECKER = "checker/test_rules.py checker/test_refusals.py"
CUTS = "cuts/test_rules.py cuts/test_cuts.py"

TESTS = {
    "checker/boxes.py checker/optima.py checker/tours.py checker/triples.py checker/verdict.py": CHECKER,
    "checker/closures.py checker/covers.py checker/ranks.py checker/reading.py checker/sets.py checker/strengthened.py": CHECKER,
    "checker/structure.py": f"{CHECKER} checker/test_structure.py",
    "checker/programs.py": f"{CHECKER} exact/test_properties.py",
    "cuts/bound.py": "cuts/test_rounding.py cuts/test_bound.py",
    "cuts/batch.py": "cuts/test_batch.py",
    "cuts/propagation.py": "cuts/test_propagation.py",
    "cuts/core.py cuts/cut.py closure/cuts.py cuts/floating.py cuts/sets.py closure/steps.py": CUTS,
    "exact/matrices.py:_characteristic,integer_definiteness,definiteness,is_psd": "exact/test_properties.py",
    "exact/pencil.py:_IntegerFunctions exact/sparse.py:definiteness exact/field.py:definiteness": "exact/test_properties.py",
    "isdp/model/check.py": "isdp/test_solution_check.py",
    "verification.py": "checker/test_verdicts.py checker/test_equations.py",
    "closure/separation.py": "closure/test_separation.py",
}
"""Modules, or some of their functions, and the tests nearest to them."""


class Mutant(NamedTuple):
    module: str
    operator: str
    occurrence: int
    line: int
    tests: str


def _spans(source, functions):
    """Those of the code that is to be changed, and those of its annotations, which never run."""
    nodes = list(ast.walk(tree := ast.parse(source)))
    chosen = [n for n in tree.body if not functions or getattr(n, "name", None) in functions.split(",")]
    hints = [hint for n in nodes for key in ("annotation", "returns") if (hint := getattr(n, key, None))]
    return ([((n.lineno, n.col_offset), (n.end_lineno, n.end_col_offset)) for n in part] for part in (chosen, hints))


def _mutants_of(target, tests):
    """One mutant for each place. It is drawn by the text of its line, so that a change elsewhere leaves the sample alone."""
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast

    module, _, functions = target.partition(":")
    source = (ROOT / "cgclosure" / module).read_text()
    nodes, lines, (chosen, hints) = list(ast_nodes(get_ast(source))), source.splitlines(), _spans(source, functions)
    places = defaultdict(list)
    for name in (name for name in plugins.operator_names() if not plugins.get_operator(name).arguments()):
        operator = plugins.get_operator(name)()
        for k, (start, _) in enumerate(span for node in nodes for span in operator.mutation_positions(node)):
            if any(a <= start < b for a, b in chosen) and not any(a <= start < b for a, b in hints):
                places[start].append(Mutant(module, name, k, start[0], tests))
    return [(f"{module} {lines[line - 1]} {column}", options) for (line, column), options in places.items()]


def sample(count, seed):
    def draw(text):
        return hashlib.sha256(f"{seed} {text}".encode()).digest()

    places = [place for targets, tests in TESTS.items() for t in targets.split() for place in _mutants_of(t, tests)]
    chosen = sorted(places, key=lambda place: draw(place[0]))[:count]
    return sorted(min(options, key=lambda m: draw(text + m.operator)) for text, options in chosen), len(places)


class _Clock:
    def pytest_runtest_setup(self):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(SECONDS)


def _run_tests(folder, tests):
    """In a fork, which has the libraries loaded and the package not."""
    os.chdir(folder)
    sys.path.insert(0, folder)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    paths = [str(ROOT / "tests" / name) for name in tests.split()]
    try:
        importlib.import_module("cgclosure")
        os._exit(pytest.main(["-x", "--tb=no", "-p", "no:cacheprovider", "-m", "not slow", *paths], [_Clock()]))
    finally:
        os._exit(1)


def tried(mutant):
    """The module with the changed line, and whether the tests passed. Without an operator nothing is changed."""
    from cosmic_ray import mutating, plugins

    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copytree(ROOT / "cgclosure", Path(folder, "cgclosure")) / mutant.module
        before = after = path.read_text()
        if mutant.operator:
            after = mutating.mutate_code(before, plugins.get_operator(mutant.operator)(), mutant.occurrence)
        path.write_text(after)
        if not (child := os.fork()):
            _run_tests(folder, mutant.tests)
        has_passed = os.waitpid(child, 0)[1] == 0
    changed = next((b for a, b in zip(before.splitlines(), after.splitlines(), strict=False) if a != b), "")
    return f"{mutant.module}: {changed.strip()}", has_passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="*", help="the numbers of some mutants of the sample")
    arguments, harmless, counts = parser.parse_args(), json.loads(HARMLESS.read_text()), Counter()
    mutants, places = sample(arguments.count, arguments.seed)
    numbers = arguments.only or range(len(mutants))
    for library in ("cvxpy", "sympy", "scipy.optimize", "scipy.sparse.csgraph", "pyscipopt", "numba", "flint"):
        importlib.import_module(library)
    with multiprocessing.get_context("fork").Pool() as pool:
        unchanged = [Mutant("__init__.py", "", 0, 0, tests) for tests in {mutants[k].tests for k in numbers}]
        if not all(has_passed for _, has_passed in pool.map(tried, unchanged, 1)):
            sys.exit("the tests fail without any mutant")
        for k, (name, has_passed) in zip(numbers, pool.imap(tried, [mutants[k] for k in numbers]), strict=True):
            verdict = "killed" if not has_passed else "harmless" if name in harmless else "SURVIVED"
            counts[verdict] += 1
            print(k, verdict, f"line {mutants[k].line} of {name}", flush=True)
    print(f"{counts.total()} of {places} places: {dict(counts)}")
    sys.exit(bool(counts["SURVIVED"]))


if __name__ == "__main__":
    main()
