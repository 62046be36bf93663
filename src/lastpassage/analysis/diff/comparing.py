"""Why each method's LGD moved between two sets of stored results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from lastpassage.analysis.diff.attribution import shapley_shares
from lastpassage.errors import InputError
from lastpassage.inputs.arrays import Columns
from lastpassage.methods import METHODS
from lastpassage.methods.description import Cause, LgdMethod
from lastpassage.vocabulary import DebtTiming, Flag
from lastpassage.warehouse.reading.result_pairs import (
    PAIRED_COLUMNS,
    SAME_LGD,
    SHARED_COLUMNS,
    SIDES,
    Side,
    changed_pairs,
    count_pairs,
    last_pairs,
    read_pairs,
)
from lastpassage.warehouse.reading.revisions import Interval, read_revisions
from lastpassage.warehouse.reading.runs import changed_settings, runs_by_id, settings_of
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.sql import Connection, Record
from lastpassage.warehouse.standing.changes import Snapshot, read_snapshot

VERSION = Cause("", "Version", "version", rare=True)


def shares_of(method: LgdMethod) -> dict[str, Cause]:
    """The columns that split a method's change."""
    return {
        method.column(f"due_to_{name}"): cause
        for name, cause in {**method.causes, "version": VERSION}.items()
    }


def _change_columns() -> Iterator[str]:
    """In the released order, in which the first method's figures stand among the columns that all share."""

    # A column that is named twice keeps its first place.
    def paired(names: Iterable[str]) -> Iterator[str]:
        return (f"{name}_{side}" for name in names for side in SIDES)

    yield from ("ticker", *paired(SHARED_COLUMNS[:2]))
    for method in METHODS:
        yield from (method.column("change"), *shares_of(method))
        yield from [method.column("of_which_rate")] if method.rate_acts_through else []
        yield from ("notes", *paired((*SHARED_COLUMNS, *method.compared)))
    yield from paired(PAIRED_COLUMNS)


CHANGE_COLUMNS = tuple(dict.fromkeys(_change_columns()))
_CHANGES = [method.column("change") for method in METHODS]

# Beyond this, a stored LGD is not the one that its own parameters give.
_ROUNDING = 1e-9
_NUMBERS = [name for name in PAIRED_COLUMNS if COLUMNS[name].type == "DOUBLE"]


@dataclass(frozen=True)
class Diff:
    """`changes` has `CHANGE_COLUMNS`. `n_hidden` counts the changed results on dates that it leaves out."""

    changes: pd.DataFrame
    revisions: list[Record]
    n_hidden: int

    def rows(self) -> Iterator[Record]:
        """`changes` with plain Python values."""
        for start in range(0, len(self.changes), 10_000):
            part = self.changes.iloc[start : start + 10_000]
            part = part.assign(**{name: part[name].dt.date for name in ("as_of_before", "as_of_after")})
            for values in part.astype(object).where(part.notna(), None).itertuples(index=False):
                yield dict(zip(CHANGE_COLUMNS, values, strict=True))


def compare(
    connection: Connection, before: Side, after: Side, tickers: Sequence[str] = (), all_dates: bool = False
) -> Diff:
    """One pair of results per company, or with `all_dates` every shared date whose result changed."""
    if all_dates and before.is_date and after.is_date:
        raise InputError("--all-dates compares runs on the dates that they share. Give runs, not dates.")
    last = read_pairs(connection, last_pairs(before, after), tickers)
    if absent := sorted(set(tickers) - set(last["ticker"])):
        raise InputError(f"Neither side has a result for {', '.join(absent)}. Leave that out of --tickers.")
    both = last.dropna(subset=["run_id_before", "run_id_after"])
    if both.empty:
        raise InputError(
            f"No company{' among --tickers' if tickers else ''} has a result both in {before.name} and in "
            f"{after.name}. See `lastpassage runs` for the stored runs and their dates."
        )
    runs = runs_by_id(connection)
    changed = changed_pairs(before, after)
    pairs = read_pairs(connection, changed, tickers) if all_dates else last
    changes = pairs.join([_explained(pairs, method) for method in METHODS])
    changes["notes"] = _notes(changes, runs)
    n_hidden = 0
    if not (all_dates or (before.is_date and after.is_date)):
        moved = (changes[_CHANGES].abs() > SAME_LGD).any(axis=1)
        differs = moved | (changes["status_before"] != changes["status_after"])
        shown = differs & (changes["as_of_before"] == changes["as_of_after"])
        n_hidden = count_pairs(connection, changed, tickers) - int(shown.sum())
    return Diff(changes[list(CHANGE_COLUMNS)], _revisions(connection, both, runs), n_hidden)


def _explained(pairs: pd.DataFrame, method: LgdMethod) -> pd.DataFrame:
    for side in SIDES:
        pairs = pairs[pairs[f"status_{side}"].isin(method.statuses) & pairs[f"{method.mean}_{side}"].notna()]
    before, after = (_side(pairs, side) for side in SIDES)
    change = after[method.mean] - before[method.mean]
    found = {f"due_to_{cause}": share for cause, share in shapley_shares(before, after, method).items()}
    # What today's formulas make of both sides' parameters is all that the causes can explain.
    beyond = change - (method.implied_lgd(after) - method.implied_lgd(before))
    found["due_to_version"] = np.where(abs(beyond) <= _ROUNDING, 0.0, beyond)
    if method.rate_acts_through:
        found["of_which_rate"] = method.rate_effect(before, after)
    return pd.DataFrame({"change": change, **found}, pairs.index).add_prefix(method.prefix)


def _side(pairs: pd.DataFrame, side: str) -> Columns:
    implied = np.array([Flag.IMPLIED_SPREAD in flags for flags in pairs[f"flags_{side}"]], dtype=bool)
    numbers = {name: pairs[f"{name}_{side}"].to_numpy(float) for name in _NUMBERS}
    return numbers | {"spread_is_implied": implied}


def _notes(changes: pd.DataFrame, runs: Mapping[int, Record]) -> list[str]:
    @cache
    def about_runs(before: int, after: int) -> list[str]:
        old, new = runs[before], runs[after]
        found = changed_settings(old["settings"], new["settings"])
        found["lastpassage"] = old["package_version"], new["package_version"]
        # A setting that only one of the runs records did not exist for the other.
        return [
            f"{name} {was} → {now}"
            for name, (was, now) in found.items()
            if was != now and None not in (was, now)
        ]

    notes = []
    row: Any
    for row in changes.itertuples():
        ids = {side: run_id for side in SIDES if pd.notna(run_id := getattr(row, f"run_id_{side}"))}
        said = [f"run {run_id} is void" for run_id in dict.fromkeys(ids.values()) if runs[run_id]["voided"]]
        said += [f"the result {side} is outdated" for side in ids if getattr(row, f"outdated_{side}")]
        if len(ids) == len(SIDES):
            same_version = len({runs[run_id]["package_version"] for run_id in ids.values()}) == 1
            said += [*about_runs(*ids.values()), *_about_row(row, same_version)]
        notes.append("; ".join(said))
    return notes


def _about_row(row: Any, same_version: bool) -> Iterator[str]:
    compared = [method for method in METHODS if pd.notna(getattr(row, method.column("change")))]
    if not compared:
        return
    for method in METHODS:
        if method not in compared and any(pd.notna(getattr(row, f"{method.mean}_{side}")) for side in SIDES):
            yield f"only one side has an LGD by {method.title}"
    if (row.run_id_before, row.as_of_before) == (row.run_id_after, row.as_of_after):
        yield "both sides are the same stored result"
    if row.spread_source_before != row.spread_source_after:
        yield f"spread_source {row.spread_source_before} → {row.spread_source_after}"
    if row.n_obs_before != row.n_obs_after:
        yield f"closes in the window {row.n_obs_before:.0f} → {row.n_obs_after:.0f}"
    for method in compared:
        if pd.isna(getattr(row, next(iter(shares_of(method))))):
            yield f"the change by {method.title} cannot be split: some blend of the two sides has no LGD"
    if same_version and any(getattr(row, method.column("due_to_version")) != 0 for method in compared):
        yield "a stored LGD does not follow from its parameters: check both runs with `lastpassage replay`"


def _revisions(connection: Connection, pairs: pd.DataFrame, runs: Mapping[int, Record]) -> list[Record]:
    dates = pairs[["as_of_before", "as_of_after"]]
    spans = pairs.assign(early=dates.min(axis=1), late=dates.max(axis=1))
    groups: dict[Interval, list[pd.DataFrame]] = {}
    now = read_snapshot(connection)
    run_ids: Any
    for run_ids, rows in spans.groupby(["run_id_before", "run_id_after"]):
        groups.setdefault(_interval(now, runs[run_ids[0]], runs[run_ids[1]]), []).append(rows)
    found = {}
    for interval, parts in groups.items():
        compared = pd.concat(parts)[["ticker", "early", "late"]].astype({"ticker": object})
        for revision in read_revisions(connection, interval, compared):
            found[tuple(revision.values())] = revision
    return sorted(found.values(), key=lambda revision: revision["change"] == "added")


def _interval(now: Snapshot, before: Record, after: Record) -> Interval:
    model = settings_of(after)
    lag = model.filing_lag_days if model.debt_timing is DebtTiming.POINT_IN_TIME else None
    early, late = (
        replace(now.seen_by(run), named_by=now) for run in sorted((before, after), key=itemgetter("run_id"))
    )
    return Interval(early, late, lag)
