"""What passes from step to step: result rows for a few companies, as arrays."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from lastpassage.market import BIT, Array, Columns, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import Flag, Status

STATUSES = tuple(Status)
_OK = STATUSES.index(Status.OK)


class Order(NamedTuple):
    """The dates wanted for one company. A row whose fingerprint equals `stored` is left out."""

    inputs: CompanyInputs
    as_of: Array
    stored: Array | None = None


class Series(NamedTuple):
    """Equity and default point, end to end. A row's window is `[start, stop)` of these."""

    equity: Array
    debt: Array


# Job and Estimates are plain classes because Prefect searches dataclasses and tuples for futures, slowly.
class Job:
    """The work of one chain of five tasks."""

    def __init__(self, orders: Sequence[Order], model: ModelSettings) -> None:
        self.orders = list(orders)
        self.model = model
        self.tickers = [order.inputs.ticker for order in orders]

    @property
    def label(self) -> str:
        first, last, count = self.tickers[0], self.tickers[-1], len(self.tickers)
        return first if count == 1 else f"{first} to {last} ({count} tickers)"

    def singly(self) -> list["Job"]:
        return [Job([order], self.model) for order in self.orders]


class Estimates:
    """Rows ordered by company and date. A step changes a `copy()`, so its input stays as it was."""

    def __init__(self, tickers: Sequence[str], model: ModelSettings, company: Array, as_of: Array) -> None:
        self.tickers = list(tickers)
        self.model = model
        self.columns: Columns = {
            "company": company,
            "as_of": as_of,
            "status": np.full(len(as_of), _OK, dtype=np.int8),
            "message": np.full(len(as_of), None, dtype=object),
            "flags": np.zeros(len(as_of), dtype=np.int64),
            "fingerprint": np.zeros(len(as_of), dtype=np.int64),
        }
        self.series = Series(np.empty(0), np.empty(0))
        # Each has a column `row`, which points into `columns`.
        self.densities: Columns = {}
        self.term_structures: Columns = {}

    @classmethod
    def blank(cls, job: Job) -> Self:
        company = np.repeat(np.arange(len(job.orders)), [len(order.as_of) for order in job.orders])
        return cls(job.tickers, job.model, company, np.concatenate([order.as_of for order in job.orders]))

    def __len__(self) -> int:
        return len(self.columns["as_of"])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def copy(self) -> Self:
        twin = copy(self)
        twin.columns = dict(self.columns)
        return twin

    @property
    def size(self) -> int:
        """What there is to store, in result rows. Eight grid points weigh about as much as one."""
        return len(self) + len(self.densities.get("row", ())) // 8

    @property
    def ok(self) -> Array:
        """The rows that no step has failed so far."""
        return np.asarray(self["status"] == _OK)

    @property
    def last(self) -> Array:
        """Each company's last row."""
        return np.asarray(np.diff(self["company"], append=-1) != 0)

    def pick(self, rows: Array, *names: str) -> Columns:
        return {name: self[name][rows] for name in names}

    def fill(self, rows: Array, **values: Array) -> None:
        """Set numbers on `rows`. A new column is NaN elsewhere."""
        for name, given in values.items():
            column = self[name].copy() if name in self.columns else np.full(len(self), np.nan)
            column[rows] = given
            self.columns[name] = column

    def flag(self, rows: Array, flag: Flag) -> None:
        self.columns["flags"] = self["flags"] | np.where(rows, BIT[flag], 0)

    def fail(self, rows: Array, status: Status, message: str | Callable[[int], str]) -> None:
        """Stop those of `rows` that are still going. A callable makes the message from a row's number."""
        failing = np.flatnonzero(rows & self.ok)
        if len(failing):
            statuses, messages = self["status"].copy(), self["message"].copy()
            statuses[failing] = STATUSES.index(status)
            messages[failing] = (
                message if isinstance(message, str) else [message(int(row)) for row in failing]
            )
            self.columns |= {"status": statuses, "message": messages}
