"""Lends a long run's steps to child processes, since threads gain little under the interpreter lock.

Prefect's process runner costs 0.3 s a task, and multiprocessing's children import the caller's script again
and outlive a killed parent. These children only answer calls on a pipe, and end when it closes.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from queue import SimpleQueue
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

    def call(self, step: Callable[[Any], Any], given: Any) -> Any:
        try:
            _send((step, given), self._calls)
            return pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            return ChildProcessError(f"its process ended with code {self.process.returncode}")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self._calls, self._answers):
            with suppress(OSError):
                pipe.close()


class _Pool:
    def __init__(self, count: int) -> None:
        self._children = [_Child() for _ in range(count)]
        self._idle: SimpleQueue[int] = SimpleQueue()
        self._open = True
        for number in range(count):
            self._idle.put(number)

    def call(self, step: Callable[[Any], Any], given: Any) -> Any:
        number = self._idle.get()
        try:
            if self._open and self._children[number].process.poll() is not None:
                self._children[number].stop()
                self._children[number] = _Child()
            return self._children[number].call(step, given)
        finally:
            self._idle.put(number)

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


def advance(step: Callable[[Estimates], Estimates], given: Estimates) -> Estimates:
    """`compute` for a step that adds to estimates. Only what it changes comes back through the pipe."""
    estimates = compute(partial(_changes_only, step), given)
    estimates.columns = given.columns | estimates.columns
    return estimates


def _changes_only(step: Callable[[Estimates], Estimates], given: Estimates) -> Estimates:
    estimates = step(given)
    columns = estimates.columns.items()
    estimates.columns = {name: values for name, values in columns if values is not given.columns.get(name)}
    return estimates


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
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            step, given = pickle.load(sys.stdin.buffer)
            try:
                answer = step(given)
            except Exception as error:
                error.add_note(traceback.format_exc())
                answer = error
            _send(answer, answers)
    os._exit(0)


if __name__ == "__main__":
    _answer_calls()
