"""Running functions in processes of their own, on this machine or on a Dask cluster.

Either way a thread hands the call to a child process, which it keeps for the next call. So a crash or an overrun ends
that child alone, and the user's main module is never imported a second time.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from ..errors import InputError
from . import extras, processes
from .budget import count

CONNECTING, WITHOUT_WORKERS = 10, 15
"""Seconds for which a Dask scheduler may not answer, and may have no worker."""

GLANCE = 1.0
"""Seconds that a scheduler gets to show a worker, each time that it is asked."""


class ClusterError(InputError):
    """The Dask scheduler is gone, or it has no worker."""


class LostError(RuntimeError):
    """The process that ran the call died."""


class OverrunError(LostError):
    """The call ran past its time and was ended."""


T = TypeVar("T")

_local = threading.local()


class _Child:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.process = processes.start(
            __name__, "serve", str(theirs.fileno()), pass_fds=[theirs.fileno()], env=threads | dict(os.environ)
        )
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()


def serve(descriptor: str) -> None:
    """The loop of a child process. It ends with its parent."""
    connection, parent = Connection(int(descriptor)), os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    sys.set_int_max_str_digits(0)
    try:
        while True:
            message = connection.recv_bytes()
            try:
                function, arguments = pickle.loads(message)
                answer = True, function(*arguments)
            except Exception as error:
                answer = False, error
            connection.send(answer)
    except (EOFError, OSError):
        return


def call(message: bytes, timeout: float | None, children: list[_Child] | None = None) -> Any:
    """Run a pickled pair of a function and its arguments in this thread's child."""
    child = getattr(_local, "child", None)
    if child is None or child.process.poll() is not None:
        child = _local.child = _Child()
        if children is not None:
            children.append(child)
    try:
        child.connection.send_bytes(message)
        if not child.connection.poll(timeout):
            child.end()
            raise OverrunError(f"the task was ended after {timeout:g} s")
        succeeded, value = child.connection.recv()
    except (EOFError, OSError):
        child.end()
        code = child.process.returncode
        raise LostError(
            f"the process died ({signal.strsignal(-code) if code < 0 else f'exit status {code}'})"
        ) from None
    if not succeeded:
        raise value
    return value


class Executor:
    """`workers` local processes, by default one for each core, or the Dask cluster of a scheduler's address."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        self._children: list[_Child] = []
        self._client: Any = None
        self._scheduler, self._last_worker = scheduler, time.monotonic()
        self.workers = count(workers, "workers") if workers is not None else os.cpu_count() or 1
        if scheduler is None:
            self._pool: Any = ThreadPoolExecutor(self.workers)
            return
        distributed = extras.load("distributed")
        try:
            self._client = distributed.Client(scheduler, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClusterError(f"the Dask scheduler at {scheduler} cannot be reached: {error}") from None
        self._pool = self._client.get_executor(pure=False)
        if workers is None:
            self.workers = sum(self._client.nthreads().values()) or 1

    def submit(self, function: Callable[..., Any], *arguments: Any, timeout: float | None = None) -> Future[Any]:
        message = pickle.dumps((function, arguments))
        if self._client is None:
            return self._pool.submit(call, message, timeout, self._children)
        self._check_scheduler()
        return self._pool.submit(call, message, timeout)

    def finished(self, futures: Collection[Future[T]], seconds: float) -> list[Future[T]]:
        """Those that are done, after waiting that long for the first. What fails along with its cluster is not done."""
        done = wait(futures, seconds, FIRST_COMPLETED).done
        if self._client is None:
            return list(done)
        if succeeded := [future for future in done if not future.cancelled() and future.exception() is None]:
            self._last_worker = time.monotonic()
            return succeeded
        self._check_workers()
        return list(done)

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise ClusterError(f"the connection to the Dask scheduler at {self._scheduler} was lost")

    def _check_workers(self) -> None:
        self._check_scheduler()
        with suppress(OSError, AttributeError):  # a timeout, or a connection that has just gone
            if self._client.sync(self._client.scheduler.ncores, callback_timeout=GLANCE):
                self._last_worker = time.monotonic()
        self._check_scheduler()
        if time.monotonic() - self._last_worker > WITHOUT_WORKERS:
            raise ClusterError(f"the Dask scheduler at {self._scheduler} has shown no worker for {WITHOUT_WORKERS} s")

    def __enter__(self) -> Executor:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client is not None:
            with suppress(Exception):  # the scheduler may be gone
                self._pool.shutdown(wait=False)
            with suppress(OSError):
                self._client.close(timeout=1)
            return
        self._pool.shutdown(wait=False, cancel_futures=True)
        for child in self._children:
            child.end()


class Cluster:
    """The workers that a user has asked for. Their `executor` runs within `with`, unless one process is to do all."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        self._is_wanted = (workers is not None and count(workers, "workers") > 1) or scheduler is not None
        self._arguments = workers, scheduler
        self.executor: Executor | None = None

    def __enter__(self) -> Executor | None:
        self.executor = Executor(*self._arguments) if self._is_wanted else None
        return self.executor

    def __exit__(self, *_: object) -> None:
        if self.executor is not None:
            self.executor.__exit__()
        self.executor = None


def outcome(future: Future[Any]) -> Any:
    """The future's value. Dask's ways of saying that a worker is gone become LostError."""
    try:
        return future.result()
    except BaseException as error:
        if type(error).__name__ in ("KilledWorker", "CancelledError", "FutureCancelledError", "CommClosedError"):
            raise LostError(f"the Dask worker was lost ({type(error).__name__})") from None
        raise
