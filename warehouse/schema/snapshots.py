"""A state of the warehouse: the loads and corrections that count. A run records the one that it saw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import StrEnum
from typing import Any, NamedTuple

import duckdb

_NO_LIMIT = 2**31 - 1


class Action(StrEnum):
    WITHDRAW = "withdraw"
    VOID = "void"
    RENAME = "rename"
    RETIRE = "retire"
    UNDO = "undo"


class Change(NamedTuple):
    """A row of `changes`. The fields that its action has no use for are None."""

    action: str
    change_id: int = 0
    changed_at: datetime | None = None
    changed_by: str | None = None
    reason: str | None = None
    load_id: int | None = None
    kind: str | None = None
    tickers: str | None = None
    first_date: date | None = None
    last_date: date | None = None
    run_id: int | None = None
    ticker: str | None = None
    new_ticker: str | None = None
    vendor_codes: str | None = None
    undone_change_id: int | None = None
    last_load_id: int = 0

    @property
    def command(self) -> str:
        """The command that would make it, less the program's name."""
        subjects = (self.load_id, self.run_id, self.ticker, self.new_ticker, self.undone_change_id)
        limits = {"ticker": self.tickers, "kind": self.kind, "from": self.first_date, "to": self.last_date}
        options = (f"--{name} {value}" for name, value in limits.items() if value)
        return " ".join((self.action, *(str(each) for each in subjects if each), *options))


@dataclass(frozen=True)
class Snapshot:
    """The newest load and correction that count, and the corrections themselves, oldest first."""

    load_id: int = _NO_LIMIT
    change_id: int = _NO_LIMIT
    changes: tuple[Change, ...] = ()

    def in_force(self, action: Action) -> list[Change]:
        undone = {change.undone_change_id for change in self.changes}
        return [
            change for change in self.changes if change.action == action and change.change_id not in undone
        ]

    def ticker_now(self, ticker: str, last_change_id: int) -> str:
        """What became of the company that had a symbol after that correction."""
        for rename in self.in_force(Action.RENAME):
            if rename.change_id > last_change_id and rename.ticker == ticker:
                ticker = str(rename.new_ticker)
        return ticker

    def ticker_of_load(self, ticker: str, load_id: int) -> str:
        """What became of the company that had a symbol in that load."""
        earlier = [change.change_id for change in self.changes if change.last_load_id < load_id]
        return self.ticker_now(ticker, max(earlier, default=0))

    @property
    def renames(self) -> list[tuple[Change, str]]:
        """Each rename in force, with the ticker that its company has in the end."""
        found = self.in_force(Action.RENAME)
        return [(rename, self.ticker_now(str(rename.new_ticker), rename.change_id)) for rename in found]

    def symbols_of(self, ticker: str) -> set[str]:
        """Those that a company's rows may be stored under."""
        return {ticker, *(str(rename.ticker) for rename, now in self.renames if now == ticker)}

    @property
    def retired(self) -> dict[str, Change]:
        return {
            self.ticker_now(str(each.ticker), each.change_id): each for each in self.in_force(Action.RETIRE)
        }

    @property
    def void_runs(self) -> dict[int, Change]:
        return {change.run_id or 0: change for change in self.in_force(Action.VOID)}

    def seen_by(self, run: Mapping[str, Any]) -> "Snapshot":
        """The earlier state that a row of `runs` saw."""
        seen = run["last_change_id"] or 0
        return Snapshot(
            run["last_load_id"], seen, tuple(each for each in self.changes if each.change_id <= seen)
        )

    def named_as(self, other: "Snapshot") -> "Snapshot":
        """The same rows, under the tickers that the companies have in another state."""
        kept = (change for change in self.changes if change.action != Action.RENAME)
        return replace(self, changes=(*kept, *other.in_force(Action.RENAME)))

    def toggled_since(self, change_id: int, action: Action) -> list[Change]:
        """The corrections of one kind that were made or undone after that one."""
        ids = {each.undone_change_id or each.change_id for each in self.changes if each.change_id > change_id}
        return [change for change in self.changes if change.change_id in ids and change.action == action]


def read_snapshot(connection: duckdb.DuckDBPyConnection) -> Snapshot:
    """The present state."""
    [(load_id,)] = connection.execute("SELECT coalesce(max(load_id), 0) FROM loads").fetchall()
    rows = connection.execute(
        f"SELECT {', '.join(Change._fields)} FROM changes ORDER BY change_id"
    ).fetchall()
    changes = tuple(Change(*row) for row in rows)
    return Snapshot(load_id, changes[-1].change_id if changes else 0, changes)
