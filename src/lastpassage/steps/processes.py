"""Lends a long run's steps to child processes, since threads gain little under the interpreter lock.

Prefect's process runner costs 0.3 s a task, and multiprocessing's children import the caller's script again
and outlive a killed parent. These children only answer calls on a pipe, and end when it closes.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from itertools import cycle
from typing import IO, Any, TypeVar, cast

from lastpassage.steps.estimates import Estimates

Given = TypeVar("Given")
Result = TypeVar("Result")


class _Child:
    def __init__(self) -> None:
        # In a session of its own, so that Ctrl-C reaches only the parent.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._calls, self._answers = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        _widen(self._calls)
        _widen(self._answers)
        self._last_answer = object()

    def call(self, step: Callable[[Any], Any], given: Any) -> Any:
        """The child keeps its last answer for the next step, and sends back only the columns that are new."""
        try:
            _send((step, [] if given is self._last_answer else [given]), self._calls)
            answer = self._last_answer = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            return ChildProcessError(f"its process ended with code {self.process.returncode}")
        if isinstance(answer, Estimates) and isinstance(given, Estimates):
            answer.columns = given.columns | answer.columns
        return answer

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self._calls, self._answers):
            with suppress(OSError):
                pipe.close()


class _Pool:
    """Each thread keeps to one child, so a chain's steps follow each other there."""

    def __init__(self, count: int) -> None:
        self._children = [_Child() for _ in range(count)]
        self._locks = [threading.Lock() for _ in range(count)]
        self._numbers, self._mine = cycle(range(count)), threading.local()
        self._open = True

    def call(self, step: Callable[[Any], Any], given: Any) -> Any:
        if not hasattr(self._mine, "number"):
            self._mine.number = next(self._numbers)
        number = self._mine.number
        with self._locks[number]:
            if self._open and self._children[number].process.poll() is not None:
                self._children[number].stop()
                self._children[number] = _Child()
            return self._children[number].call(step, given)

    def close(self) -> None:
        self._open = False
        for child in self._children:
            child.stop()


_pool: ContextVar[_Pool | None] = ContextVar("step_processes", default=None)


@contextmanager
def step_processes(count: int) -> Iterator[None]:
    """Inside the block, `compute` uses `count` processes, also from tasks' threads. With 0 it uses none."""
    pool = _Pool(count)
    token = _pool.set(pool if count else None)
    try:
        yield
    finally:
        _pool.reset(token)
        pool.close()


def compute(step: Callable[[Given], Result], given: Given) -> Result:
    """`step(given)`, in a child process if there are any."""
    pool = _pool.get()
    if pool is None:
        return step(given)
    answer = pool.call(step, given)
    if isinstance(answer, ChildProcessError):
        answer = pool.call(step, given)  # it may have been killed through no fault of this step
    if isinstance(answer, Exception):
        raise answer
    return cast(Result, answer)


def _changes_only(answer: object, given: object) -> object:
    if not (isinstance(answer, Estimates) and isinstance(given, Estimates)):
        return answer
    changes = answer.copy()
    changes.columns = {
        name: new for name, new in answer.columns.items() if new is not given.columns.get(name)
    }
    return changes


def _widen(pipe: IO[bytes]) -> None:
    """The parent waits for the interpreter lock after each pipeful, and the child waits for the parent."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, protocol=pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _answer_calls() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not reach the pipe
    import_module("lastpassage.steps.chain")  # while the parent still reads the first inputs
    answer: object = None
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            step, sent = pickle.load(sys.stdin.buffer)
            given = sent[0] if sent else answer
            try:
                answer = step(given)
            except Exception as error:
                error.add_note(traceback.format_exc())
                answer = error
            _send(_changes_only(answer, given), answers)
    os._exit(0)


if __name__ == "__main__":
    _answer_calls()
