"""Each row's status, message and flags, as the steps so far have found them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lastpassage.market import BIT, Array
from lastpassage.vocabulary import Flag, Status

_OK = tuple(Status).index(Status.OK)


def flags_of_format(format_version: int) -> int:
    """The bits of the flags that a run of that format could set."""
    return sum(bit for flag, bit in BIT.items() if flag.since <= format_version)


@dataclass(frozen=True)
class Verdicts:
    """`status` holds positions in `Status`, and `flags` the bits of `market.BIT`."""

    status: Array
    message: Array
    flags: Array

    @classmethod
    def passing(cls, flags: Array) -> Self:
        return cls(np.full(len(flags), _OK, dtype=np.int8), np.full(len(flags), None, dtype=object), flags)

    @property
    def ok(self) -> Array:
        """The rows that no step has failed so far."""
        return np.asarray(self.status == _OK)

    def flagged(self, rows: Array, flag: Flag) -> Self:
        return replace(self, flags=self.flags | np.where(rows, BIT[flag], 0))

    def failed(self, rows: Array, status: Status, message: str | Callable[[int], str]) -> Self:
        """Stop those of `rows` that are still going. A callable makes the message from a row's position."""
        failing = np.flatnonzero(rows & self.ok)
        if not len(failing):
            return self
        statuses, messages = self.status.copy(), self.message.copy()
        statuses[failing] = tuple(Status).index(status)
        messages[failing] = message if isinstance(message, str) else [message(int(row)) for row in failing]
        return replace(self, status=statuses, message=messages)
