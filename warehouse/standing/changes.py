"""A state of the warehouse: the loads and corrections that count. A run records the one that it saw."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.sql import Connection, scalar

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
        if self.undone_change_id:
            return f"{self.action} {self.undone_change_id}"
        subjects = (self.load_id, self.run_id, self.ticker, self.new_ticker)
        limits = {"ticker": self.tickers, "kind": self.kind, "from": self.first_date, "to": self.last_date}
        options = (f"--{name} {value}" for name, value in limits.items() if value)
        return " ".join((self.action, *(str(each) for each in subjects if each), *options))


@dataclass(frozen=True)
class Snapshot:
    """The newest load and correction that count, the corrections oldest first, and whose view it is."""

    load_id: int = _NO_LIMIT
    change_id: int = _NO_LIMIT
    changes: tuple[Change, ...] = ()
    scenario: str = BASE_SCENARIO
    # Another state, whose symbols the companies go by.
    named_by: "Snapshot | None" = None

    def in_force(self, action: Action) -> list[Change]:
        undone = {change.undone_change_id for change in self.changes}
        return [
            change for change in self.changes if change.action == action and change.change_id not in undone
        ]

    def toggled_since(self, change_id: int, action: Action) -> list[Change]:
        """The corrections of one kind that were made or undone after that one."""
        ids = {each.undone_change_id or each.change_id for each in self.changes if each.change_id > change_id}
        return [change for change in self.changes if change.change_id in ids and change.action == action]

    @cached_property
    def moves(self) -> list[tuple[Change, str]]:
        """Each correction that gives a symbol's rows to another, with the ticker that they have in the end.

        These are the renames in force, and the undos that hand back the results made since a rename.
        """
        if self.named_by:
            return self.named_by.moves
        found: list[tuple[Change, str]] = []
        renames = self.in_force(Action.RENAME)
        for change in self.changes:
            if change.new_ticker and (change in renames or change.action == Action.UNDO):
                new = change.new_ticker
                found = [(move, new if now == change.ticker else now) for move, now in found]
                found.append((change, new))
        return found

    @property
    def renames(self) -> list[tuple[Change, str]]:
        return [(move, now) for move, now in self.moves if move.action == Action.RENAME]

    def ticker_now(self, ticker: str, last_change_id: int) -> str:
        """What became of the company that had a symbol after that correction."""
        later = (now for move, now in self.moves if move.change_id > last_change_id and move.ticker == ticker)
        return next(later, ticker)

    def symbols_of(self, *tickers: str) -> set[str]:
        """Those that these companies' rows may be stored under."""
        return {*tickers, *(str(move.ticker) for move, now in self.moves if now in tickers)}

    def holders_of(self, symbols: Collection[str]) -> set[str]:
        """Today's tickers of the companies that have these symbols, or once had."""
        return {*symbols, *(now for rename, now in self.renames if rename.ticker in symbols)}

    def former_symbols(self, ticker: str) -> list[str]:
        return [str(rename.ticker) for rename, now in self.renames if now == ticker != rename.ticker]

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
        changes = tuple(each for each in self.changes if each.change_id <= seen)
        return Snapshot(run["last_load_id"], seen, changes, run["scenario"])


def read_snapshot(connection: Connection, scenario: str = BASE_SCENARIO) -> Snapshot:
    """The present state."""
    load_id = scalar(connection, "SELECT coalesce(max(load_id), 0) FROM loads")
    query = f"SELECT {', '.join(Change._fields)} FROM changes ORDER BY change_id"
    changes = tuple(Change(*row) for row in connection.execute(query).fetchall())
    return Snapshot(load_id, changes[-1].change_id if changes else 0, changes, scenario)
