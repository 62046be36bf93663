"""Recomputes a run from its inputs and settings as they were, and compares it with what it stored."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lastpassage.inputs.arrays import Array, calendar_date
from lastpassage.steps.handover import Job
from lastpassage.steps.runs.chain import run_steps
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.planning import plan_dates
from lastpassage.vocabulary import Status
from lastpassage.warehouse.reading.inputs import read_calendars
from lastpassage.warehouse.reading.runs import run_dates, run_rows, settings_of
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.results import DENSITIES, RESULT_TABLES, RESULTS
from lastpassage.warehouse.schema.tables import DROPPED_DENSITIES, RUNS
from lastpassage.warehouse.sql import Connection, Record, scalar
from lastpassage.warehouse.standing.changes import read_snapshot

TOLERANCE = 1e-8
# A number smaller than this is compared as if it had this size, since rounding does not shrink with it.
_SMALLEST_SCALE = 1e-3
# Wording and hashes may change between versions while the numbers stay.
_NOT_COMPARED = ("run_id", "message", "fingerprint")
_KEYS = ("ticker", "as_of", "curve")


class Difference(NamedTuple):
    ticker: str | None
    as_of: Any
    table: str
    field: str
    stored: Any
    replayed: Any


class Replay:
    """The counts are complete once `differences` has been read to its end."""

    def __init__(self, connection: Connection, run: Record, tolerance: float = TOLERANCE) -> None:
        self._connection, self._run, self._tolerance = connection, run, tolerance
        self._model = settings_of(run)
        self._dates = run_dates(connection, run["run_id"])
        self._seen: Counter[Table] = Counter()
        self._n_ok = 0
        self.n_rows = sum(map(len, self._dates.values()))
        self.n_values = 0
        self.largest_gap = 0.0

    def differences(self, advance: Callable[[int], object] = int) -> Iterator[Difference]:
        """One job is in memory at a time. `advance` is told how many rows each one had."""
        if self._dates:
            seen = read_snapshot(self._connection).seen_by(self._run)
            calendars = read_calendars(self._connection, list(self._dates), seen)
            plans = [
                plan_dates(ticker, as_of, calendars[ticker], self._model.window)
                for ticker, as_of in self._dates.items()
            ]
            format_version = self._run.get("format_version") or 1
            for job in jobs(self._connection, plans, self._model, seen, 200, format_version):
                yield from self._replayed(job)
                advance(sum(len(order.as_of) for order in job.orders))
        yield from self._in_the_record()

    def _replayed(self, job: Job) -> Iterator[Difference]:
        try:
            frames = result_frames([run_steps(job)])
        except Exception as error:  # As in a run, one company must not stop the others.
            if len(job.orders) > 1:
                for single in job.singly():
                    yield from self._replayed(single)
                return
            failure = f"{Status.ERROR}: {type(error).__name__}: {error}"
            yield Difference(job.label, None, RESULTS.name, "status", None, failure)
            frames = None
        for table in RESULT_TABLES:
            stored = run_rows(self._connection, table, self._run["run_id"], job.tickers)
            self._seen[table] += len(stored)
            if table is RESULTS:
                self._n_ok += int((stored["status"] == Status.OK).sum())
            if frames:
                replayed = frames.rows_of(table)
                yield from self._compared(
                    table, stored, self._kept(replayed, job) if table is DENSITIES else replayed
                )

    def _kept(self, grids: pd.DataFrame, job: Job) -> pd.DataFrame:
        """Less those that were dropped on request. A run has grids for one date per company."""
        dropped = run_rows(self._connection, DROPPED_DENSITIES, self._run["run_id"], job.tickers)
        return grids[~grids["ticker"].isin(dropped["ticker"])]

    def _compared(self, table: Table, stored: pd.DataFrame, replayed: pd.DataFrame) -> Iterator[Difference]:
        names = [name for name in table.columns if name not in _NOT_COMPARED]
        keys = [name for name in names if name in _KEYS]
        both = _numbered(stored, names, keys).merge(
            _numbered(replayed, names, keys), "outer", on=[*keys, "copy"], suffixes=("", "'"), indicator=True
        )

        def difference(row: Any, field: str, old: Any, new: Any) -> Difference:
            curve = f" ({both['curve'].iat[row]})" if "curve" in keys else ""
            ticker, as_of = both["ticker"].iat[row], both["as_of"].iat[row]
            return Difference(str(ticker), _plain(as_of), table.name, field + curve, _plain(old), _plain(new))

        for side, states in (("left_only", ("present", "absent")), ("right_only", ("absent", "present"))):
            yield from (difference(row, "row", *states) for row in np.flatnonzero(both["_merge"] == side))
        paired = (both["_merge"] == "both").to_numpy()
        for name in names[len(keys) :]:
            old, new = both[name].to_numpy(), both[f"{name}'"].to_numpy()
            self.n_values += int(paired.sum())
            differs = self._differs(old[paired], new[paired], COLUMNS[name].type == "DOUBLE")
            yield from (difference(row, name, old[row], new[row]) for row in np.flatnonzero(paired)[differs])

    def _differs(self, old: Array, new: Array, inexact: bool) -> Array:
        same = (old == new) | (pd.isna(old) & pd.isna(new))
        if inexact:
            with np.errstate(invalid="ignore"):
                gap = abs(old - new) / np.maximum(abs(new), _SMALLEST_SCALE)
            self.largest_gap = max(self.largest_gap, float(gap[np.isfinite(gap)].max(initial=0)))
            same |= gap <= self._tolerance
        return np.asarray(~same)

    def _in_the_record(self) -> Iterator[Difference]:
        """The run's own row, which shows results that were removed, and rows that belong to no result."""
        dates = self._dates.values()
        expected = {
            "n_tickers": len(dates),
            "n_results": self.n_rows,
            "n_ok": self._n_ok,
            "first_as_of": min((calendar_date(days[0]) for days in dates), default=None),
            "last_as_of": max((calendar_date(days[-1]) for days in dates), default=None),
        }
        recorded = tuple(self._model.model_fields_set)
        expected |= {
            name: value for name, value in self._model.columns().items() if name.startswith(recorded)
        }
        for name, value in expected.items():
            if self._run[name] != value:
                yield Difference(None, None, RUNS.name, name, self._run[name], value)
        for table in RESULT_TABLES:
            count = scalar(
                self._connection, f"SELECT count(*) FROM {table.name} WHERE run_id = {self._run['run_id']}"
            )
            if count != self._seen[table]:
                yield Difference(None, None, table.name, "rows", count, self._seen[table])


def _numbered(rows: pd.DataFrame, names: list[str], keys: list[str]) -> pd.DataFrame:
    """One type per column on both sides, and `copy` to tell apart a curve's points or a row stored twice."""
    kinds = {"VARCHAR": "object", "DATE": "datetime64[s]"}
    rows = rows[names].astype({name: kinds.get(COLUMNS[name].type, "float64") for name in names})
    rows = rows.sort_values([name for name in ("x", "horizon_years", "cdf") if name in names], kind="stable")
    return rows.assign(copy=rows.groupby(keys, dropna=False).cumcount())


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return pd.Timestamp(value).date()
    return float(value) if isinstance(value, np.floating) else value
