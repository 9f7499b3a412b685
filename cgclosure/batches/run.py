"""Many files or many spectrahedra in one run, with results that survive a kill."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from .. import qtsp
from ..errors import InputError, TimeLimitError, UndecidedError
from ..exact.inputs import Constraints, MatrixLike, NumberLike, Symbolic
from ..exact.numbers import from_float, items, shown
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import facts_of
from ..lmi import forms, symbolic
from ..models.files import read_problem, with_answer
from ..problem import Problem, model_of, solve
from ..runtime import budget, files
from ..runtime.executors import ClusterError, Executor, LostError, OverrunError, outcome
from ..spectrahedron import Spectrahedron
from . import batch_log
from .batch_log import Record
from .batch_log import read as read_batch
from .summary import rank_summary, summarise

__all__ = ["batch", "read_batch", "sweep"]

Task = files.PathLike | Spectrahedron | Polyhedron | qtsp.Instance

OPTIONS = {
    "closure": ("rounds", "max_norm", "solver"),
    "rank": (),
    "solve": ("cuts", "gap", "node_limit", "literal", "seed", "cutoff", "absolute_gap", "model", "k"),
    "qtsp": ("setting", "cost", "graph", "gap", "node_limit", "seed", "fractional"),
}

GRACE = 30.0
"""Seconds past its time limit after which a task is ended."""

NO_LIMIT = 1e6
"""Seconds past which a task gets no timer, which could not be set for much longer."""

KEY_LENGTH = 32
"""The hexadecimal digits of a task's key. Stored results depend on it."""


def sweep(
    M: MatrixLike | Constraints, variables: Sequence[Symbolic], parameters: Mapping[Symbolic, Iterable[NumberLike]]
) -> dict[str, Spectrahedron]:
    """The spectrahedra of a SymPy matrix or of constraints, for all combinations of the parameters' values, named for `batch`.

    Args:
        M: As for `Spectrahedron.from_sympy`.
        variables: Their symbols, in order.
        parameters: The values of each further symbol.

    >>> x, r = sympy.symbols("x r")
    >>> list(cg.sweep(sympy.Matrix([[r, x], [x, r]]), [x], {r: [1, 2]}))
    ['r=1', 'r=2']
    """
    ranges = [items(values, f"the values of {symbol}") for symbol, values in parameters.items()]
    choices = [dict(zip(parameters, values, strict=True)) for values in product(*ranges)]
    return {
        ", ".join(f"{s}={v}" for s, v in c.items()): Spectrahedron.from_sympy(symbolic.substituted(M, c), variables)
        for c in choices
    }


@dataclass(frozen=True)
class _File:
    """A file's content, which travels with the task since a cluster need not see the same folders."""

    path: str
    text: str


def _command(task: Any) -> str:
    if isinstance(task, (str, os.PathLike)):
        ending = files.suffix(task)
        return (
            "closure" if ending in (".json", ".ine", ".ext") else "solve" if ending in files.MODEL_ENDINGS else "qtsp"
        )
    if not isinstance(task, (Spectrahedron, Polyhedron, qtsp.Instance)):
        raise InputError(f"a task must be a path, a set, a Problem or a QTSP instance, not {shown(task)}")
    return (
        "solve" if isinstance(task, Problem) else "closure" if isinstance(task, Spectrahedron | Polyhedron) else "qtsp"
    )


def _particulars(instance: qtsp.Instance) -> str:
    """What the triples and the floats of their costs do not show. Mostly it is nothing, which keeps the stored keys valid."""
    before, _, after = instance.paths.T
    given = set() if isinstance(instance.given, str) or instance.given.dtype != object else set(instance.given.tolist())
    return (
        f"{instance.n} nodes" * bool(instance.n != instance.paths.max(initial=-1) + 1)
        + "directed" * bool(not instance.symmetric and (before < after).all())
        + (repr(list(instance.given)) if any(v != from_float(float(v)) for v in given) else "")
    )


def _fingerprint(source: Any) -> bytes:
    if isinstance(source, _File):
        return source.text.encode()
    if isinstance(source, qtsp.Instance):
        return source.paths.tobytes() + source.costs.tobytes() + _particulars(source).encode()
    if isinstance(source, Problem):
        model = model_of(source)
        return (repr(model) + "".join(map(repr, model.smooth))).encode()
    facts = facts_of(source)
    if not facts.helpers and forms.fits(facts.lifted.pencil):
        return repr(facts.tables).encode()
    # Stored results hold a digest of this very text.
    pencil = facts.lifted.pencil
    text = f"SparseLmi(order={pencil.order}, cells={pencil.cells!r}, width={pencil.width})"
    return f"Lifted(lmi={text}, kept={facts.width})".encode()


def _run(command: str, source: Any, options: dict[str, Any]) -> dict[str, Any]:
    reading = {key: options.pop(key) for key in ("cost", "graph", "model", "k") if key in options}
    if isinstance(source, _File):
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "input" + files.suffix(source.path))
            copy.write_bytes(source.text.encode())
            reader = partial(qtsp.read if command == "qtsp" else read_problem, copy, **reading)
            try:
                source, options["time_limit"] = budget.reading(reader, options.get("time_limit"))
            except TimeLimitError:
                raise OverrunError("the time limit was reached while the file was read") from None
            except InputError as error:
                raise InputError(str(error).replace(str(copy), source.path)) from None
    if command == "closure":
        return summarise(source, **options).to_json()
    if command == "rank":
        return rank_summary(source, **options)
    if command == "qtsp":
        return qtsp.solve(source, **options).to_json()
    return with_answer(source if "model" in reading else None, solve(source, **options))


def _finished(future: Future[Any]) -> Record:
    try:
        return {"status": "done", "result": outcome(future)}
    except LostError as error:
        return {"status": "timeout" if isinstance(error, OverrunError) else "crashed", "error": str(error)}
    except (InputError, UndecidedError) as error:
        return {"status": "error", "error": str(error)}
    except Exception as error:
        return {"status": "crashed", "error": f"{type(error).__name__}: {error}"}


def _named(tasks: Any) -> dict[Any, Any]:
    if isinstance(tasks, Mapping):
        return dict(tasks)
    return {
        os.fspath(t) if isinstance(t, (str, os.PathLike)) else f"task {k}": t
        for k, t in enumerate(items(tasks, "tasks"))
    }


def _prepared(name: str, source: Any, command: str, options: dict[str, Any]) -> tuple[Any, Record, str | None]:
    """What a worker gets, the head of its record, and the error if its file cannot be read."""
    chosen = {k: v for k, v in options.items() if v is not None and k in (*OPTIONS[command], "time_limit")}
    failure = None
    if isinstance(source, (str, os.PathLike)):
        try:
            source = _File(os.fspath(source), files.read_text(source))
        except InputError as error:
            failure = str(error)
    content = _fingerprint(source) if failure is None else failure.encode(errors="replace")
    key = hashlib.sha256(repr((name, command, sorted(chosen.items()))).encode() + content).hexdigest()[:KEY_LENGTH]
    return source, {"task": name, "key": key, "command": command, "options": chosen}, failure


def batch(
    tasks: Iterable[Task] | Mapping[str, Task],
    output: files.PathLike,
    command: str | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    retry: bool = False,
    progress: budget.Progress = False,
    **options: object,
) -> list[Record]:
    """Run each task and append its record to a JSON Lines file. Returns the records, in the order of the tasks.

    A task whose input and options already have a record is skipped. After Ctrl-C the records so far are returned.

    Args:
        tasks: Paths, spectrahedra, problems or QTSP instances, in a list or by name.
        output: The file of the records.
        command: "closure", "rank", "solve" or "qtsp". By default it follows from each task.
        workers: The number of processes.
        scheduler: The address of a Dask scheduler, to use in their place.
        time_limit: Seconds for each task.
        retry: Run the tasks again whose record is a failure.
        progress: True to print progress, or a function that gets each line.
        options: Those of the commands, such as `rounds`, `gap` or `setting`. A task gets the ones that apply to it.

    >>> records = cg.batch({"disc": cg.examples.disc(2)}, folder / "discs.jsonl", workers=1)
    >>> records[0]["status"], records[0]["result"]["integer_points"]
    ('done', 13)
    """
    named = _named(tasks)
    if command not in (None, *OPTIONS):
        raise InputError(f"the command must be one of {', '.join(OPTIONS)}, not {command!r}")
    command = command or ("solve" if options.get("model") else None)
    if unknown := set(options) - {name for names in OPTIONS.values() for name in names}:
        raise InputError(f"unknown option {min(unknown)!r}")
    commands = {name: _command(task) for name, task in named.items()} | (
        dict.fromkeys(named, command) if command else {}
    )
    timeout = None if budget.seconds(time_limit) > NO_LIMIT else budget.seconds(time_limit) + GRACE
    report, results = budget.Reporter(progress), {}
    files.check_apart([task for task in named.values() if isinstance(task, (str, os.PathLike))], [output])
    with batch_log.Log(output) as log, Executor(workers, scheduler) as executor:
        known = {r["key"]: r for r in log.records if not retry or r["status"] == "done"}

        def submissions() -> Iterator[tuple[Future[Any], Any, Record]]:
            for name, source in named.items():
                source, head, failure = _prepared(
                    str(name), source, commands[name], options | {"time_limit": time_limit}
                )
                if head["key"] in known or failure is not None:
                    results[name] = known.get(head["key"]) or log.append(head | {"status": "error", "error": failure})
                else:
                    yield executor.submit(_run, commands[name], source, head["options"], timeout=timeout), name, head

        waiting = submissions()
        running: dict[Future[Any], tuple[Any, Record]] = {}
        try:
            while True:
                while len(running) < 2 * executor.workers and (entry := next(waiting, None)):
                    running[entry[0]] = entry[1:]
                if not running:
                    break
                for future in executor.finished(running, 1):
                    name, head = running.pop(future)
                    results[name] = log.append(head | _finished(future))
                report(f"{len(results)} of {len(named)} tasks finished")
        except KeyboardInterrupt:
            pass
        except ClusterError as error:
            kept = f"{len(results)} of {len(named)} tasks are in {output}, and a new run goes on from there"
            raise ClusterError(f"{error}; {kept}") from None
    return [results[name] for name in named if name in results]
