"""Why each method's LGD moved between two sets of stored results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from lastpassage.analysis.attribution import (
    CAUSES,
    MIXTURE,
    MIXTURE_CAUSES,
    PAPER,
    Formula,
    rate_effect,
    shapley_shares,
)
from lastpassage.analysis.run_settings import changed_settings, settings_of
from lastpassage.errors import InputError
from lastpassage.market import Columns
from lastpassage.vocabulary import DebtTiming, Flag, Status
from lastpassage.warehouse.reading.result_pairs import (
    MIXTURE_COLUMNS,
    PAIRED_COLUMNS,
    SAME_LGD,
    Side,
    changed_pairs,
    count_pairs,
    last_pairs,
    read_pairs,
)
from lastpassage.warehouse.reading.revisions import Interval, read_revisions
from lastpassage.warehouse.reading.stored_runs import Connection, Record, read_runs
from lastpassage.warehouse.schema.snapshots import Snapshot, read_snapshot

SHARES = tuple(f"due_to_{cause}" for cause in (*CAUSES, "version"))
_PAIRED = [f"{name}_{side}" for name in PAIRED_COLUMNS for side in ("before", "after")]
MIXTURE_SHARES = tuple(f"mixture_due_to_{cause}" for cause in (*MIXTURE_CAUSES, "version"))
CHANGE_COLUMNS = (
    *("ticker", *_PAIRED[:4], "change", *SHARES, "of_which_rate", "notes", *_PAIRED[4:]),
    *("mixture_change", *MIXTURE_SHARES),
    *(f"{name}_{side}" for name in MIXTURE_COLUMNS for side in ("before", "after")),
)

# Beyond this, a stored LGD is not the one that its own parameters give.
_ROUNDING = 1e-9
_INPUTS = (*CAUSES.values(), "rate", "market_spread_bp", "recovery", "expected_lgd", *MIXTURE_COLUMNS)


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
    runs = {run["run_id"]: run for run in read_runs(connection)}
    changed = changed_pairs(before, after)
    pairs = read_pairs(connection, changed, tickers) if all_dates else last
    changes = pairs.join(_by_paper(pairs)).join(_by_mixture(pairs))
    changes["notes"] = _notes(changes, runs)
    n_hidden = 0
    if not (all_dates or (before.is_date and after.is_date)):
        moved = (changes[["change", "mixture_change"]].abs() > SAME_LGD).any(axis=1)
        differs = moved | (changes["status_before"] != changes["status_after"])
        shown = differs & (changes["as_of_before"] == changes["as_of_after"])
        n_hidden = count_pairs(connection, changed, tickers) - int(shown.sum())
    return Diff(changes[list(CHANGE_COLUMNS)], _revisions(connection, both, runs), n_hidden)


def _by_paper(pairs: pd.DataFrame) -> pd.DataFrame:
    pairs = pairs[(pairs["status_before"] == Status.OK) & (pairs["status_after"] == Status.OK)]
    of_which_rate = rate_effect(_side(pairs, "before"), _side(pairs, "after"))
    return _explained(pairs, "expected_lgd", PAPER).assign(of_which_rate=of_which_rate)


def _by_mixture(pairs: pd.DataFrame) -> pd.DataFrame:
    pairs = pairs.dropna(subset=["mixture_lgd_before", "mixture_lgd_after"])
    return _explained(pairs, "mixture_lgd", MIXTURE).add_prefix("mixture_")


def _explained(pairs: pd.DataFrame, lgd: str, formula: Formula) -> pd.DataFrame:
    before, after = _side(pairs, "before"), _side(pairs, "after")
    change = after[lgd] - before[lgd]
    shares = {f"due_to_{cause}": share for cause, share in shapley_shares(before, after, formula).items()}
    # What today's formulas make of both sides' parameters is all that the causes can explain.
    beyond = change - (formula.lgd(after) - formula.lgd(before))
    shares["due_to_version"] = np.where(abs(beyond) <= _ROUNDING, 0.0, beyond)
    return pd.DataFrame({"change": change, **shares}, pairs.index)


def _side(pairs: pd.DataFrame, side: str) -> Columns:
    implied = np.array([Flag.IMPLIED_SPREAD in flags for flags in pairs[f"flags_{side}"]], dtype=bool)
    return {name: pairs[f"{name}_{side}"].to_numpy(float) for name in _INPUTS} | {
        "spread_is_implied": implied
    }


def _notes(changes: pd.DataFrame, runs: Mapping[int, Record]) -> list[str]:
    between: dict[tuple[int, int], list[str]] = {}
    notes = []
    row: Any
    for row in changes.itertuples():
        if pd.isna(row.run_id_before) or pd.isna(row.run_id_after):
            notes.append("")
            continue
        key = (row.run_id_before, row.run_id_after)
        old, new = runs[key[0]], runs[key[1]]
        if key not in between:
            versions = {"lastpassage": (old["package_version"], new["package_version"])}
            found = changed_settings(old["settings"], new["settings"]) | versions
            between[key] = [f"{name} {was} → {now}" for name, (was, now) in found.items() if was != now]
        own = _about_row(row, old["package_version"] == new["package_version"])
        notes.append("; ".join([*between[key], *own]))
    return notes


def _about_row(row: Any, same_version: bool) -> Iterator[str]:
    if np.isnan(row.mixture_lgd_before) != np.isnan(row.mixture_lgd_after) and not np.isnan(row.change):
        yield "only one side has a mixture"
    if np.isnan(row.change):
        return
    if (row.run_id_before, row.as_of_before) == (row.run_id_after, row.as_of_after):
        yield "both sides are the same stored result"
    if row.n_obs_before != row.n_obs_after:
        yield f"closes in the window {row.n_obs_before:.0f} → {row.n_obs_after:.0f}"
    if np.isnan(row.due_to_sigma):
        yield "the change cannot be split, since some blend of the two sides has no barrier"
    if (row.due_to_version != 0 or abs(row.mixture_due_to_version) > 0) and same_version:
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
        now.seen_by(run).named_as(now) for run in sorted((before, after), key=itemgetter("run_id"))
    )
    return Interval(early, late, lag)
