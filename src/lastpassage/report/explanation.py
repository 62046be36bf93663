"""One company's result, explained: the document that `show` prints and that the report has a page of."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from lastpassage.methods import METHODS
from lastpassage.methods.claims import SLICED, claim_of
from lastpassage.methods.description import LgdMethod, is_far, market_name, whose_quote
from lastpassage.output.density_plot import density_plot
from lastpassage.output.document import Block, Cell, Chart, Note, Section, Table, Tone, facts, quiet, warning
from lastpassage.output.wording import (
    BLANK,
    Figure,
    between,
    counted,
    grouped,
    listed,
    money,
    number,
    percent,
    plain,
    points,
    sentence_case,
)
from lastpassage.report.changes import Break, Move
from lastpassage.report.companies import Company, Drawing
from lastpassage.report.marks import marks_of
from lastpassage.vocabulary import (
    BASE_SCENARIO,
    OUTDATED,
    QUOTED_YEARS,
    Flag,
    PdSource,
    Seniority,
    SpreadSource,
    Status,
    how_to_redo,
)
from lastpassage.warehouse.sql import Record

INTERVAL = (
    "A 90% interval is doubt about the mean, because a few months of prices fix the drift only loosely. "
    "It does not say how widely the loss itself can vary."
)
SIMULATED_CURVES = "Simulated curves prove nothing about how well any method fits."
WHICH_FOR_WHAT = " ".join([*(method.purpose for method in METHODS), "For a PD, use the market's."])
_SLICING = listed([method.title for method in METHODS if method.slices_debt])

_PERCENTILES = (
    "The percentiles say how widely the loss can vary, with the estimated parameters taken as true."
)
_NO_SHARES = (
    f"The shares of debt are unknown. For an LGD by seniority from {_SLICING}, load balance sheets with "
    "secured_debt and subordinated_debt."
)


def explanation(
    company: Company, details: bool, place: str = "", history: Sequence[Block] = ()
) -> Iterator[Block]:
    """`place` ends each suggested command. `details` adds every input and estimate."""
    row, drawing = company.row, company.drawing
    yield from _notices(company, place)
    if drawing is None:
        yield from history
    else:
        charts = [chart for method in company.moves for chart in method.charts(row, drawing.atoms)]
        panels = [
            Section("", [*_answers(company), Section("", _by_seniority(company))]),
            Section("", _losses(company, drawing, details)),
            Section("", [*_moves(company, place), quiet(INTERVAL) if details else None], style="wide"),
            *history,
            *_horizons(company, drawing, details),
            *(charts if details else ()),
        ]
        yield Section("", panels, style="panels")
    if details or drawing is None:
        estimates = [section for method in METHODS for section in method.details(row)]
        yield Section("", [Section("Inputs", [_inputs(row)]), *estimates], style="tables")


def description(company: Company) -> str:
    """All but the name."""
    former = f"formerly {', '.join(company.former_tickers)}" if company.former_tickers else ""
    return " · ".join(filter(None, (company.sector, company.rating and f"rated {company.rating}", former)))


def provenance(row: Record) -> str:
    jump = f", jump rate {row['jump_rate']:g} where the paper has 1" if row["jump_rate"] != 1 else ""
    return f"As of {row['as_of']}, run {row['run_id']}, scenario {row['scenario']}{jump}."


def inputs_in_brief(row: Record) -> str:
    label, spread, origin = _spread(row)
    return (
        f"Equity {money(row['market_cap'])}; debt {money(row['short_term_debt'])} short-term and "
        f"{money(row['long_term_debt'])} long-term (report of {row['debt_period_end']}); "
        f"asset volatility {percent(row['sigma'])}; {label} {spread} ({origin})."
    )


def outdated_notice(label: str, cause: str, scenario: str, place: str = "") -> Note:
    if scenario == BASE_SCENARIO:
        return warning(f"{cause} Redo what is outdated:", label, f"lastpassage run --outdated{place}")
    return warning(f"{cause} {how_to_redo(scenario)}", label)


def not_yet_notice(method: LgdMethod, whose: str, scenario: str, run_options: str = "") -> Note:
    label, cause = (
        f"No {method.name} yet{whose}",
        f"Results from before lastpassage had {method.title} lack it.",
    )
    if scenario != BASE_SCENARIO:
        return warning(f"{cause} {how_to_redo(scenario)}", label)
    cure = f"A refresh fills in every day. For {'this day' if run_options else 'the newest'} alone:"
    return warning(f"{cause} {cure}", label, f"lastpassage run{run_options}")


def _notices(company: Company, place: str) -> Iterator[Note]:
    """What to know before reading any number."""
    row = company.row
    if change := company.retirement:
        reason = f" ({change.reason})" if change.reason else ""
        sentence = f"This company is no longer followed{reason}, since {change.changed_at:%Y-%m-%d}."
        yield warning(
            f"{sentence} To follow it again:", "Retired", f"lastpassage undo {change.change_id}{place}"
        )
    elif company.behind:
        age = counted(company.days_behind, "day")
        yield warning(f"This is {age} older than the newest results, of {company.behind}.", "Older result")
    if row["outdated"]:
        yield outdated_notice("Outdated result", OUTDATED, row["scenario"], place)
    if company.status is not Status.OK:
        failed = listed([method.title for method in METHODS if method not in company.moves])
        label = f"No LGD by {failed}" if company.moves else "No LGD"
        yield warning(row["message"] or company.status.meaning, f"{label} ({company.status})")
    if earlier := company.last_with_lgd:
        lgds = [f"{percent(earlier[each.mean])} by {each.title}" for each in METHODS if each.has_lgd(earlier)]
        marks = f" ({marks_of(earlier)})" if marks_of(earlier) else ""
        yield warning(f"On {earlier['as_of']} the expected LGD was {listed(lgds)}{marks}.", "Last LGD")
    for method in company.newer_methods:
        options = f" --tickers {shlex.quote(row['ticker'])} --as-of {row['as_of']}{place}"
        yield not_yet_notice(method, "", row["scenario"], options)
    for method in company.moves:
        yield from method.cautions(row)
    # The table of seniorities explains its own flag.
    yield from (warning(flag.meaning, flag) for flag in company.doubts if flag is not Flag.PARTIAL_SENIORITY)


def _line(company: Company, label: str | Cell, cell: Callable[[LgdMethod], object]) -> list[object]:
    return [label, *((method in company.moves and cell(method)) or Figure(BLANK) for method in METHODS)]


def _by_method(title: str, lines: Iterable[list[object]]) -> Table:
    return Table((title, *(method.name.capitalize() for method in METHODS)), list(lines), style="methods")


def _answers(company: Company) -> Iterator[Block]:
    """Which number answers which question."""
    row = company.row

    def line(method: LgdMethod) -> list[object]:
        if method not in company.moves:
            return [method.use, method.label, Figure(BLANK), Figure(BLANK)]
        mean = Cell(
            percent(row[method.mean]),
            mark=row[method.qualifier] if method.qualifier else "",
            tone=Tone.STRONG,
        )
        ends = (percent(row[method.column(f"lgd_{end}")], 0) for end in ("p05", "p95"))
        return [method.use, method.label, mean, between(*ends)]

    heads = ("For", "Use", "Expected LGD\non all debt", "5th to 95th\npercentile")
    yield Table(heads, [line(method) for method in METHODS], style="answers")
    yield quiet(WHICH_FOR_WHAT)


def _moves(company: Company, place: str) -> Iterator[Block]:
    def interval(method: LgdMethod) -> str:
        return between(*(percent(company.row[end]) for end in method.interval)) if method.interval else ""

    lines = [
        _changes(company, "A day", {method: moves.day for method, moves in company.moves.items()}),
        _changes(company, "A month", {method: moves.month for method, moves in company.moves.items()}),
        *_ranges(company),
        _line(company, "90% interval for the mean", interval),
    ]
    yield _by_method("How the mean moves", lines)
    yield from _about_changes(company, place)


def _changes(company: Company, period: str, changes: Mapping[LgdMethod, Move | None]) -> list[object]:
    def cell(method: LgdMethod) -> str:
        change = changes[method]
        if change is None:
            return ""
        if change.difference is None:
            return "not comparable"
        return points(change.difference, unit=f", {change.across.word}" if change.across else " points")

    since = next((f"since {change.since}" for change in changes.values() if change), "no LGD then")
    return _line(company, Cell(period, since), cell)


def _ranges(company: Company) -> Iterator[list[object]]:
    """The past year's lowest and highest: one line, unless the methods' histories differ in length."""
    years = {method: moves.year for method, moves in company.moves.items() if moves.year}
    for since in sorted({year.since for year in years.values()}):
        cells = {
            each: between(percent(year.low), percent(year.high))
            for each, year in years.items()
            if year.since == since
        }
        yield _line(company, Cell("Low to high", f"since {since}"), cells.get)


def _about_changes(company: Company, place: str) -> Iterator[Note]:
    """Why a change is withheld, or what it includes."""
    crossed = grouped(
        (change.across, period)
        for moves in company.moves.values()
        for period, change in (("a day", moves.day), ("a month", moves.month))
        if change and change.across
    )
    for kind, periods in crossed.items():
        label = f"Change over {listed(periods)}"
        # An outdated result's own notice has the cure.
        if kind is Break.OUTDATED and not company.row["outdated"]:
            yield outdated_notice(label, kind.meaning, company.row["scenario"], place)
        else:
            yield warning(kind.meaning, label)


def _by_seniority(company: Company) -> Iterator[Block]:
    row = company.row
    unknown = [rank for rank in (Seniority.SECURED, Seniority.SUBORDINATED) if row[f"{rank}_share"] is None]

    def line(rank: Seniority) -> list[object]:
        claim = claim_of(rank, row)
        bound = "up to " if unknown and rank is Seniority.SENIOR_UNSECURED else ""
        share = "none" if claim.is_empty else f"{bound}{percent(claim.hi - claim.lo)} of debt"
        note = "share unknown" if rank in unknown else share
        label = Cell(sentence_case(rank.words), note if rank in SLICED and len(unknown) < 2 else "")
        return _line(company, label, lambda method: percent(row[method.class_column(rank)]))

    if len(unknown) < 2 or not all(method.slices_debt for method in company.moves):
        yield _by_method("Expected LGD by seniority", map(line, Seniority))
    if len(unknown) == 2:
        yield quiet(_NO_SHARES)
        return
    for rank in unknown:
        yield warning(
            f"{sentence_case(rank)} debt is unknown and taken as zero ({Flag.PARTIAL_SENIORITY}). "
            f"Any would {'raise' if rank is Seniority.SECURED else 'lower'} the senior unsecured LGD "
            f"of {_SLICING}."
        )


def _losses(company: Company, drawing: Drawing, details: bool) -> Iterator[Block]:
    medians = (f"{percent(company.row[each.column('lgd_p50')])} by {each.title}" for each in company.moves)
    curves = {
        each.name.capitalize(): (drawing.densities[each.curve], company.row[each.mean])
        for each in company.moves
    }
    beyond = " ".join(
        f"With probability {percent(atom)} {method.beyond_grid}, which its density leaves out."
        for method in company.moves
        if (atom := drawing.atoms[method.curve]) > (0.002 if details else 0.01)
    )
    caption = "Each shaded part runs from the 5th to the 95th percentile."
    yield Chart("lgd", "Density of the loss", caption, beyond, plot=partial(density_plot, curves))
    if details:
        timings = (f"By {each.title} the loss is {each.timing}." for each in company.moves)
        yield quiet(" ".join((f"The median is {listed(list(medians))}.", _PERCENTILES, *timings)))


def _horizons(company: Company, drawing: Drawing, details: bool) -> Iterator[Block]:
    terms, market = drawing.terms, market_name(company.row)
    methods = {method: method.terms for method in METHODS if method.terms}
    far = {
        each: is_far(terms[own.pd], terms["market_pd"])
        for each, own in methods.items()
        if each.far_from_market
    }

    def line(at: int) -> list[object]:
        def cell(column: str, form: str, method: LgdMethod | None = None) -> Cell:
            mark = "!" if method in far and far[method][at] else ""
            return Cell(number(terms[column][at], form) or Figure(BLANK), mark=mark)

        return [
            number(terms["horizon_years"][at], "g"),
            cell("market_pd", ".2%"),
            *(cell(own.pd, ".2%", method) for method, own in methods.items()),
            cell("market_spread_bp", ",.1f"),
            *(cell(own.spread_bp, ",.1f") for own in methods.values()),
            *(cell(own.lgd, ".1%") for own in methods.values()),
        ]

    names = [method.name.capitalize() for method in methods]
    count = len(names)
    groups = (
        ("", 1),
        ("Default probability", 1 + count),
        ("CDS spread, bp", 1 + count),
        ("LGD if default", count),
    )
    lines = [line(at) for at in range(len(terms["horizon_years"]))]
    blocks: list[Block] = [
        Table(("Years", market, *names, market, *names, *names), lines, groups, style="terms")
    ]
    blocks += [
        warning(f"! {each.far_from_market.replace('market', market.lower())}")
        for each in far
        if far[each].any()
    ]
    sources = _pd_sources(company, drawing)
    matched = " ".join(("Only the five-year quote is an input.", *(method.matches for method in methods)))
    blocks.append(quiet(" ".join((*([matched] if details else []), sources, *_worth(company)))))
    title = "By horizon, against the market"
    if company.proxy:
        title = "By horizon, from a proxy: no PD or spread here is the company's own"
    yield Section(title, blocks, style="wide")
    yield Chart("pd", "Default probability by horizon", sources)
    yield Chart("terms", "CDS spread by horizon", matched)


def _pd_sources(company: Company, drawing: Drawing) -> str:
    found = dict.fromkeys(tuple(PdSource)[code] for code in drawing.terms["market_pd_source"].tolist())
    said = [f"The {market_name(company.row).lower()}'s PD ({each}): {each.meaning}" for each in found]
    alone = percent(company.row["market_pd"], 2)
    [shown] = drawing.terms["market_pd"][drawing.terms["horizon_years"] == QUOTED_YEARS]
    if percent(shown, 2) != alone:
        said.append(f"The five-year quote alone gives {alone}.")
    return " ".join(said)


def _worth(company: Company) -> Iterator[str]:
    """What the comparison with the market's curve shows."""
    for method in METHODS:
        if method.curve_error and (error := company.row[method.curve_error]) is not None:
            miss = f"{percent(error, 0)} of the five-year spread"
            yield f"{sentence_case(method.title)} typically misses a quote by {miss}."
    if company.simulated:
        yield SIMULATED_CURVES


def _spread(row: Record) -> tuple[str, str, str]:
    spread, day = number(row["market_spread_bp"], ",.2f", " bp"), row["quote_date"]
    if not whose_quote(row):
        return "5-year CDS spread", spread, str(day)
    origin = SpreadSource(row["spread_source"]).meaning + (f" of {day}" if day else "")
    return "5-year proxy spread", spread, f"from {origin}; no quote"


def _inputs(row: Record) -> Table | None:
    return facts(
        [
            ("Market value of equity", money(row["market_cap"]), str(row["price_date"])),
            ("Short-term debt", money(row["short_term_debt"]), ""),
            ("Long-term debt", money(row["long_term_debt"]), ""),
            ("Newest report used", plain(row["debt_period_end"]), row["debt_timing"]),
            ("5-year Treasury yield", percent(row["rate"], 2), str(row["rate_date"])),
            _spread(row),
            ("Equity volatility v", percent(row["equity_volatility"]), "which that spread rests on"),
            ("Recovery the quote assumes", percent(row["recovery"]), ""),
            ("Closes in the window", number(row["n_obs"], ",.0f"), ""),
        ]
    )
