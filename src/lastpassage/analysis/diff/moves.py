"""What moved most since the last refresh, and why, in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from lastpassage.analysis.diff.comparing import compare, shares_of
from lastpassage.inputs import Kind
from lastpassage.methods import METHODS
from lastpassage.methods.description import LgdMethod
from lastpassage.output.wording import percent, points, span
from lastpassage.settings.live import NoticeSettings
from lastpassage.vocabulary import Method, SpreadSource, flags_in
from lastpassage.warehouse.reading.result_pairs import SAME_LGD, Side
from lastpassage.warehouse.reading.results import last_lgds, rows_now
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.sql import Connection, Record, values_of

MOVES_TITLE = "What moved most: expected LGD by each method, with changes in percentage points"

_SHOWN = 5
_MOST_EXPLAINED = 20
# A share below this many points is not worth a word.
_LEAST_POINTS = 0.05


@dataclass(frozen=True)
class Moves:
    """`lines` explain the largest moves, and come first for the companies that are `past_threshold`."""

    lines: Sequence[str] = ()
    past_threshold: Sequence[str] = ()


def largest_moves(connection: Connection, published: Mapping[str, Record], notices: NoticeSettings) -> Moves:
    """`published` is what `last_lgds` gave before the refresh."""
    newest = last_lgds(connection, list(published))
    sizes = {ticker: _sizes(published[ticker], row) for ticker, row in newest.items()}
    largest = {ticker: max(by_method.values(), default=0) for ticker, by_method in sizes.items()}
    moved = sorted(
        (ticker for ticker in sizes if largest[ticker] > SAME_LGD), key=lambda ticker: -largest[ticker]
    )
    past = [
        ticker
        for ticker in moved
        if any(100 * sizes[ticker].get(name, 0) >= notices.move_points for name in notices.methods)
    ]
    chosen = list(dict.fromkeys([*past, *moved]))[: min(max(len(past), _SHOWN), _MOST_EXPLAINED)]
    if not chosen:
        return Moves()
    before, after = ([rows[ticker] for ticker in chosen] for rows in (published, newest))
    one, other = (Side("", f"FROM {values_of(rows, *RESULT_KEY)}", True) for rows in (before, after))
    diff = compare(connection, one, other)
    changes, restated = {row["ticker"]: row for row in diff.rows()}, rows_now(connection, before)
    lines = []
    for ticker, old, new in zip(chosen, before, after, strict=True):
        revisions = [each for each in diff.revisions if each["ticker"] in (ticker, None)]
        sentences = [
            f"{ticker}, {span(old['as_of'], new['as_of'])}: {'; '.join(_figures(old, new))}.",
            *_causes(changes[ticker]),
            *_revised(old, new, restated.get(ticker)),
            *_inputs(revisions, changes[ticker]["notes"]),
            *_doubts(old, new),
        ]
        lines.append(" ".join(sentences))
    return Moves(lines, past)


def _sizes(old: Record, new: Record) -> dict[Method, float]:
    return {
        each.name: abs(new[each.mean] - old[each.mean])
        for each in METHODS
        if each.has_lgd(old) and each.has_lgd(new)
    }


def _lgd(method: LgdMethod, row: Record | None) -> str:
    return percent(row[method.mean]) if row and method.has_lgd(row) else "none"


def _figures(old: Record, new: Record) -> Iterator[str]:
    for method in METHODS:
        change = (
            f" ({points(new[method.mean] - old[method.mean])})" if method.name in _sizes(old, new) else ""
        )
        yield f"{method.name} {_lgd(method, old)} to {_lgd(method, new)}{change}"


def _causes(change: Record) -> Iterator[str]:
    for method in METHODS:
        shares = [(cause.words, change[column] or 0) for column, cause in shares_of(method).items()]
        shares.sort(key=lambda pair: -abs(pair[1]))
        if named := [
            f"{words} {points(share)}" for words, share in shares if 100 * abs(share) >= _LEAST_POINTS
        ]:
            yield f"The {method.name}'s move is from {', '.join(named)}."
    old, new = change["basis_before"], change["basis_after"]
    if old and new and old != new:
        yield f"The basis went from {old} to {new}."


def _revised(old: Record, new: Record, now: Record | None) -> Iterator[str]:
    """What makes a move more than the market's news. `now` is today's row for the earlier date."""
    sizes = _sizes(old, now) if now else {}
    restated = [
        f"{method.name} {_lgd(method, now)}"
        for method in METHODS
        if method.has_lgd(old) and sizes.get(method.name, math.inf) > SAME_LGD
    ]
    if old["as_of"] == new["as_of"]:
        yield "This is a revision of that day, not a move of the market."
    elif restated:
        yield f"It spans a revision: {old['as_of']} now reads {', '.join(restated)}."


def _inputs(revisions: list[Record], notes: str) -> Iterator[str]:
    for change, title in (("revised", "Revised"), ("withdrawn", "Withdrawn"), ("added", "New")):
        if kinds := sorted({Kind(each["kind"]).words for each in revisions if each["change"] == change}):
            yield f"{title} inputs: {', '.join(kinds)}."
    if notes:
        yield f"Also: {notes}."


def _doubts(old: Record, new: Record) -> Iterator[str]:
    if old["spread_source"] != new["spread_source"]:
        was, now = (SpreadSource(row["spread_source"]).meaning for row in (old, new))
        yield f"Its spread now comes from {now}, in place of {was}."
    if new["flags"]:
        yield f"Flags: {', '.join(flags_in(new['flags']))}."
