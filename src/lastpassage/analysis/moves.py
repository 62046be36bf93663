"""What moved most since the last refresh, and why, in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import pandas as pd

from lastpassage.analysis.diff import MIXTURE_SHARES, SHARES, compare
from lastpassage.settings.live import NoticeSettings
from lastpassage.vocabulary import Flag, Method
from lastpassage.warehouse.reading.last_lgds import LGD_COLUMNS, last_lgds, lgds_now
from lastpassage.warehouse.reading.result_pairs import SAME_LGD, Side
from lastpassage.warehouse.reading.stored_runs import Connection, Record
from lastpassage.warehouse.writing.loading import registered

MOVES_TITLE = "What moved most: expected LGD by each method, with changes in percentage points"

_SHOWN = 5
_MOST_EXPLAINED = 20
# A share below this many points is not worth a word.
_LEAST_POINTS = 0.05
_CAUSES = {"sigma": "volatility", "cds_quote": "spread"}


@dataclass(frozen=True)
class Moves:
    """`lines` explain the largest moves, and come first for the companies that are `past_threshold`."""

    lines: Sequence[str] = ()
    past_threshold: Sequence[str] = ()


def largest_moves(connection: Connection, published: pd.DataFrame, notices: NoticeSettings) -> Moves:
    """`published` is what `last_lgds` gave before the refresh."""
    newest = last_lgds(connection, list(published["ticker"]))
    pairs = published.merge(newest, on="ticker", suffixes=("_before", "_after")).set_index("ticker")
    sizes = pd.DataFrame(
        {m: (pairs[f"{c}_after"] - pairs[f"{c}_before"]).abs() for m, c in LGD_COLUMNS.items()}
    )
    pairs["size"] = sizes.max(axis=1)
    pairs["past"] = (100 * sizes[notices.methods] >= notices.move_points).any(axis=1)
    pairs = pairs[pairs["size"] > SAME_LGD].sort_values(["past", "size"], ascending=False, kind="stable")
    past = list(pairs.index[pairs["past"]])
    chosen = list(pairs.index[: min(max(len(past), _SHOWN), _MOST_EXPLAINED)])
    if not chosen:
        return Moves()
    before, after = (rows[rows["ticker"].isin(chosen)] for rows in (published, newest))
    with registered(connection, "lgds_before", before), registered(connection, "lgds_after", after):
        diff = compare(connection, _side("lgds_before"), _side("lgds_after"))
    changes = {row["ticker"]: row for row in diff.rows()}
    restated = lgds_now(connection, before).set_index("ticker").reindex(chosen)
    lines = []
    for ticker in chosen:
        pair, change = dict(pairs.loc[ticker]), changes[ticker]
        revisions = [each for each in diff.revisions if each["ticker"] in (ticker, None)]
        sentences = [
            f"{ticker}, {_dates(pair)}: {'; '.join(_figures(pair))}.",
            *_causes(change),
            *_revised(pair, dict(restated.loc[ticker]), revisions, change["notes"]),
            *_doubts(pair),
        ]
        lines.append(" ".join(sentences))
    return Moves(lines, past)


def _side(frame: str) -> Side:
    return Side(frame, f"SELECT run_id, ticker::VARCHAR AS ticker, as_of::DATE AS as_of FROM {frame}", True)


def _dates(pair: Mapping[Any, Any]) -> str:
    return " to ".join(dict.fromkeys(f"{pair[f'as_of_{side}']:%Y-%m-%d}" for side in ("before", "after")))


def _percent(lgd: float) -> str:
    return "none" if isnan(lgd) else f"{lgd:.1%}"


def _figures(pair: Mapping[Any, Any]) -> Iterator[str]:
    for method, column in LGD_COLUMNS.items():
        old, new = pair[f"{column}_before"], pair[f"{column}_after"]
        points = "" if isnan(new - old) else f" ({100 * (new - old):+.1f})"
        yield f"{method} {_percent(old)} to {_percent(new)}{points}"


def _causes(change: Record) -> Iterator[str]:
    for method, columns in ((Method.PAPER, SHARES), (Method.MIXTURE, MIXTURE_SHARES)):
        shares = [(name.partition("due_to_")[2], 100 * (change[name] or 0)) for name in columns]
        named = [
            f"{_CAUSES.get(cause, cause.replace('_', ' '))} {points:+.1f}"
            for cause, points in sorted(shares, key=lambda share: -abs(share[1]))
            if abs(points) >= _LEAST_POINTS
        ]
        if named:
            yield f"The {method}'s move is from {', '.join(named)}."
    old, new = change["basis_before"], change["basis_after"]
    if old and new and old != new:
        yield f"The basis went from {old} to {new}."


def _revised(
    pair: Mapping[Any, Any], now: Mapping[Any, Any], revisions: list[Record], notes: str
) -> Iterator[str]:
    """What makes a move more than the market's news. `now` is today's row for the earlier date."""
    restated = [
        f"{method} {_percent(now[column])}"
        for method, column in LGD_COLUMNS.items()
        if not isnan(old := pair[f"{column}_before"]) and not abs(now[column] - old) <= SAME_LGD
    ]
    if pair["as_of_before"] == pair["as_of_after"]:
        yield "This is a revision of that day, not a move of the market."
    elif restated:
        yield f"It spans a revision: {pair['as_of_before']:%Y-%m-%d} now reads {', '.join(restated)}."
    for change, title in (("revised", "Revised"), ("withdrawn", "Withdrawn"), ("added", "New")):
        if kinds := sorted(
            {each["kind"].replace("_", " ") for each in revisions if each["change"] == change}
        ):
            yield f"{title} inputs: {', '.join(kinds)}."
    if notes:
        yield f"Also: {notes}."


def _doubts(pair: Mapping[Any, Any]) -> Iterator[str]:
    was_proxy, is_proxy = (Flag.PROXY_SPREAD in pair[f"flags_{side}"] for side in ("before", "after"))
    if was_proxy != is_proxy:
        yield "A proxy has replaced its CDS quote." if is_proxy else "A CDS quote has replaced its proxy."
    if pair["flags_after"]:
        yield f"Flags: {pair['flags_after'].replace(',', ', ')}."
