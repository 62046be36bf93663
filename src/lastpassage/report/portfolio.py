"""What `holdings` and `risk` both say of a book: what was left out or set aside, and what is doubtful."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from lastpassage.analysis.portfolio.book import Book
from lastpassage.analysis.portfolio.issuers import Unmatched
from lastpassage.analysis.portfolio.positions import SetAside
from lastpassage.analysis.portfolio.valuation import (
    BASE_RECOVERY,
    FROM_FILE,
    MATURED,
    UNMATCHED,
    Total,
    is_valued,
)
from lastpassage.output.document import Block, Note, warning
from lastpassage.output.wording import (
    Figure,
    capped,
    counted,
    grouped,
    left_out,
    number,
    percent,
    some_of,
    visible,
)
from lastpassage.report.marks import flag_notes
from lastpassage.vocabulary import OUTDATED, QUOTED_YEARS, PdSource, Status, how_to_redo
from lastpassage.warehouse.sql import Record

_STALE_AFTER = timedelta(days=7)
_MOST_FAILURES, _MOST_UNMATCHED = 20, 12


def amount(value: float | None, total: Total) -> Figure:
    """Small exposures are usually in millions, and need their decimals."""
    return number(value, ",.0f" if total.gross_exposure >= 1e5 else ",.3f")


def book_parts(book: Book) -> Record:
    """For JSON."""
    return {
        "total": book.total._asdict(),
        "unmatched": [each._asdict() for each in book.unmatched],
        "set_aside": [each._asdict() for each in book.set_aside],
    }


def pd_notes(book: Book) -> Iterator[Note]:
    meanings = {source: source.meaning for source in PdSource} | {
        FROM_FILE: "The line's own one-year PD, at a constant hazard."
    }
    used = {row["pd_source"] for row in book.rows}
    yield from (
        Note(meaning, label=f"PD from {source}") for source, meaning in meanings.items() if source in used
    )
    shaped = [row for row in book.rows if row["pd_source"] == PdSource.MIXTURE_SHAPE]
    if short := [row for row in shaped if row["horizon_years"] < QUOTED_YEARS]:
        yield warning(
            f"{counted(len(short), 'position has', 'positions have')} no quoted curve. A safe company's "
            "one-year PD is then about a quarter of what a quoted curve gives, so the loss may be too low."
        )


def book_notes(book: Book, most_unmatched: int = _MOST_UNMATCHED) -> Iterator[Block]:
    rows = book.valued
    with_result = [row for row in rows if row["as_of"] and row["status"] != MATURED]
    yield from set_aside_notes(book.set_aside)
    if matured := [row for row in rows if row["status"] == MATURED]:
        named = some_of(f"line {row['line']}, {row['company']} ({row['maturity']})" for row in matured)
        yield warning(f"Matured by the date of the figures, and so with no loss: {named}.")
    if based := [row["company"] for row in rows if row["basis"] == BASE_RECOVERY]:
        yield warning(
            f"{counted(len(based), 'position has', 'positions have')} no result, and so the file's PD "
            f"and the base recovery of the class: {some_of(based)}."
        )
        why = grouped(
            (row["message"], row["ticker"]) for row in rows if row["status"] != MATURED and row["message"]
        )
        causes = [f"{some_of(tickers)}: {message}" for message, tickers in why.items()]
        yield from map(warning, capped(causes, _MOST_FAILURES, "causes are in --format csv"))
    yield from map(warning, _failures(book))
    yield from _unmatched_notes(book, most_unmatched)
    yield from map(warning, (*_old_results(book, with_result), *_doubtful_figures(rows)))
    yield from flag_notes((row["ticker"], row["flags"]) for row in with_result)
    yield incomplete(book.total)


def incomplete(total: Total) -> Note | None:
    if total.complete:
        return None
    return warning(
        f"The total is incomplete: it leaves out {total.n_positions - total.n_valued:,} of "
        f"{total.n_positions:,} positions, with an exposure of "
        f"{amount(total.share_left_out * total.gross_exposure, total)}. That is "
        f"{percent(total.share_left_out)} of the book."
    )


def set_aside_notes(lines: Sequence[SetAside]) -> Iterator[Note]:
    for kind, names in grouped((each.kind, f"{each.name} (line {each.line})") for each in lines).items():
        yield Note(f"Set aside as {kind}, which is no company's debt: {some_of(names)}.")


def mapping_lines(issuers: Sequence[Unmatched], gross_exposure: float) -> list[str]:
    """For the table `[files.tickers]`, once the ticker is filled in."""

    def line(each: Unmatched) -> str:
        name = json.dumps(visible(each.issuer), ensure_ascii=False)
        example = f", as in {visible(each.cusip)}" if each.cusip else ""
        return f'{name} = ""  # {percent(each.exposure / (gross_exposure or 1), 2)}{example}'

    return list(map(line, issuers))


def _unmatched_notes(book: Book, most: int) -> Iterator[Block]:
    names = {row["company"] for row in book.rows if row["status"] == UNMATCHED}
    if issuers := [each for each in book.unmatched if each.issuer in names]:
        yield warning(
            f"{counted(len(issuers), 'issuer matches', 'issuers match')} no stored company. A subsidiary "
            "need not share its parent's credit, so no parent is guessed. To value one, give its lines a pd, "
            "or fill in its ticker under [files.tickers] in lastpassage.toml. A CUSIP can take the name's "
            "place."
        )
        yield from (
            Note("", command=line) for line in mapping_lines(issuers[:most], book.total.gross_exposure)
        )
        yield left_out(len(issuers) - most, "in --format json")


def _failures(book: Book) -> list[str]:
    """A line per company and cause."""
    failed = [row for row in book.rows if not is_valued(row) and row["status"] != UNMATCHED]
    causes = grouped(((row["ticker"], row["status"], row["message"]), str(row["line"])) for row in failed)
    lines = [
        f"Line{'s' if lines[1:] else ''} {some_of(lines, 3)}, {ticker}: {status}. {message}"
        for (ticker, status, message), lines in causes.items()
    ]
    lines = capped(lines, _MOST_FAILURES, "have no result; --format csv lists them")
    if any(row["status"] in (Status.NO_CDS, Status.NO_RATE, Status.NO_EQUITY) for row in failed):
        lines.append(
            "An earlier day may have an LGD. `lastpassage show TICKER` names it, and --as-of uses it."
        )
    return lines


def _old_results(book: Book, rows: list[Record]) -> Iterator[str]:
    wanted = book.basis.as_of or max((row["as_of"] for row in rows), default=date.max)
    if old := [f"{row['ticker']} ({row['as_of']})" for row in rows if wanted - row["as_of"] > _STALE_AFTER]:
        yield f"Results more than {_STALE_AFTER.days} days older than {wanted}: {some_of(old)}."
    if dropped := some_of(row["ticker"] for row in rows if row["ticker"] in book.retired):
        yield f"retired ({dropped}): The company is no longer followed, so its result will not be renewed."
    if outdated := some_of(row["ticker"] for row in rows if row["outdated"]):
        yield f"outdated ({outdated}): {OUTDATED} {how_to_redo(book.basis.scenario)}"


def _doubtful_figures(valued: list[Record]) -> Iterator[str]:
    notes = grouped((row["seniority_note"], row["company"]) for row in valued if row["seniority_note"])
    yield from (f"* {some_of(tickers)}: {note}" for note, tickers in notes.items())
    if far := [row for row in valued if row["far_from_market"]]:
        row = far[0]
        effect = "Expected loss uses the market's."
        if row["pd_source"] == "model":
            effect = "Expected loss moves with it; `--pd market` uses the market's."
        yield (
            f"For {len(far):,} of the positions the {row['method']}'s PD is far from the market's "
            f"({row['ticker']} by year {row['horizon_years']:g}: {percent(row['method_pd'], 3)} against "
            f"{percent(row['market_pd'], 3)}). {effect}"
        )
