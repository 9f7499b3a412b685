"""What users meet on every public name, and the rules of the layout."""

import ast
import inspect
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import cgclosure as cg
from tests.support import ROOT

MODULES = (cg, cg.plot, cg.qtsp, cg.qtsp.cuts, cg.theory, cg.examples, cg.models)
SOURCES = sorted((ROOT / "cgclosure").rglob("*.py"))


def public_callables():
    page = (ROOT / "docs" / "api.md").read_text()
    for thing in (getattr(module, name) for module in MODULES for name in module.__all__):
        yield from [thing] * callable(thing)
        for name, member in inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ():
            own = str(getattr(member, "__module__", "")).startswith("cgclosure") and thing is not cg.CvxpySolver
            if own and re.search(rf"[`.]{name}[`(]", page):
                yield member


@pytest.mark.parametrize("thing", dict.fromkeys(public_callables()), ids=lambda thing: thing.__qualname__)
def test_help_explains_each_parameter_and_has_an_example(thing):
    text, is_error = inspect.getdoc(thing), inspect.isclass(thing) and issubclass(thing, Exception)
    explained = {name for names in re.findall(r"^    ([\w, ]+): ", text, re.MULTILINE) for name in names.split(", ")}
    parameters = {} if is_error else inspect.signature(thing).parameters
    assert set(parameters) - {"self"} <= explained and ">>> " in text
    untyped = {name for name, p in parameters.items() if p.annotation == "Any" and p.kind != p.VAR_KEYWORD}
    assert untyped <= {"multiplier"}  # a matrix in the first closure, and a list of weights in the later ones


def test_no_module_uses_the_private_names_of_another():
    uses = []
    for path in SOURCES:
        nodes = list(ast.walk(ast.parse(path.read_text())))
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        stored = [n for n in nodes if isinstance(getattr(n, "ctx", None), ast.Store)]
        own |= {n.id if isinstance(n, ast.Name) else getattr(n, "attr", "") for n in stored}
        for node in nodes:
            if isinstance(node, ast.ImportFrom):
                uses += [(path.name, a.name) for a in node.names if re.match("_[^_]", a.name)]
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
                foreign = re.match("_[^_]|__dict__", node.attr) and node.attr not in own
                uses += [(path.name, node.attr)] * bool(
                    foreign and node.attr not in ("_replace", "_prec", "_exit", "_parent")
                )
    assert uses == []


def test_threads_can_share_a_set():
    questions = [
        lambda P: [K.vertices for K in P.closures()],
        lambda P: [cut.inequality for cut in P.closure().cuts],
        lambda P: P.integer_hull().facets,
        lambda P: cg.verify(P.certificate()).rank,
        lambda P: P.strongest_cut([1, 2, 3]).rhs,
        lambda P: P.count_integer_points(),
    ]
    expected = [ask(cg.examples.example2()) for ask in questions]
    for _ in range(3):
        with ThreadPoolExecutor(6) as pool:
            P = cg.examples.example2()
            assert [job.result() for job in [pool.submit(ask, P) for ask in questions * 2]] == expected * 2


def test_a_problem_keeps_its_objective_or_says_that_it_does_not(tmp_path):
    problem, small = cg.Problem([1, 2], cg.examples.disc(2), maximize=True, offset=5), cg.examples.disc(1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cg.solve(problem & small).objective == cg.solve(small & problem).objective == 7
    with pytest.warns(UserWarning, match="alone"):
        problem.save(tmp_path / "problem.json")


def test_the_keys_of_released_batch_results_still_match(tmp_path):
    tasks = {
        "set": cg.examples.disc(2),
        "model": cg.Problem([1, 0.1], cg.examples.disc(2), upper=[1, None]),
        "tour": cg.qtsp.point_instance(5),
    }
    records = cg.batch(tasks, tmp_path / "out.jsonl", workers=1)
    assert [record["key"][:12] for record in records] == [
        "97332a3fe083",
        "429869b5499f",
        "975a80790bf2",
    ]
