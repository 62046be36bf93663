"""The errors that users meet. Each message names the place, the cause and the cure."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INCOMPLETE = 3
    INTERRUPTED = 130


class LastPassageError(Exception):
    """A failure that the message explains; commands print it without a traceback."""

    exit_code = ExitCode.FAILED


class InputError(LastPassageError, ValueError):
    """A file, option or setting cannot be used as given."""

    exit_code = ExitCode.BAD_INPUT


class ModelError(InputError):
    """Parameters or data lie outside the model."""


class WarehouseError(LastPassageError):
    """The warehouse cannot be read or published. The published file is as it was."""


class DamageError(WarehouseError):
    """The warehouse's bytes or rows are not those that were written."""


class SourceError(LastPassageError):
    """A data service failed, and asking again would not help."""


class TransientSourceError(SourceError):
    """A data service failed in a way that may pass, so the request is worth repeating."""


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C stay Ctrl-C. DuckDB turns it into errors that would pass for faults of the data."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause is not None:
            in_duckdb = "duckdb" in type(cause).__module__ and "KeyboardInterrupt" in str(cause)
            if in_duckdb or isinstance(cause, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            cause = cause.__cause__
        raise
