"""The tests' figures as tables and sentences, the same for the terminal and the page."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lastpassage.analysis.validation.curves import Curves
from lastpassage.analysis.validation.matching import LEAST_LEAD_DAYS, MOST_LEAD_YEARS
from lastpassage.analysis.validation.noise import FEWEST_COMPANIES, Estimate, Verdict
from lastpassage.analysis.validation.recoveries import Case, Forecast, Recoveries, Score
from lastpassage.analysis.validation.steadiness import Span, Steadiness
from lastpassage.analysis.validation.suite import Validation
from lastpassage.report.formats import counted, number, percent, points
from lastpassage.vocabulary import Flag, Method

SIMULATED = (
    "These figures rest on simulated companies. They show how the tests work, and prove nothing about fit."
)
NOISE = (
    "Intervals are 90%, from a bootstrap that draws whole companies. A difference whose interval holds zero "
    f"is within noise, and fewer than {FEWEST_COMPANIES} companies are too few to tell."
)

_MOST_NAMED = 8
_LEFT_OUT = {
    "proxy_spread": "with a proxy for a spread",
    "outdated": "outdated",
    "one_method_only": "of one method only",
    "no_curve": "with no tenor but five years",
    "gap": "across a gap in the results or the prices",
    "revision": "across a revision (outdated inputs, other settings or version, or a proxy for a quote)",
}


class Grid(NamedTuple):
    """Worded cells under their heads. The first column, and those in `text`, hold no numbers."""

    title: str
    rows: list[dict[str, str]]
    text: tuple[str, ...] = ()

    @property
    def heads(self) -> list[str]:
        return [head for head in self.rows[0] if any(row[head] for row in self.rows)]


@dataclass(frozen=True)
class Section:
    """`advice` says what to load, where the test had no data. `details` are too long for a terminal."""

    key: str
    title: str
    about: str
    advice: str | None = None
    findings: list[str] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: list[Grid] = field(default_factory=list)


def sections(validation: Validation) -> list[Section]:
    return [
        _recoveries(validation.recoveries),
        _curves(validation.curves),
        _steadiness(validation.steadiness),
    ]


def warnings(validation: Validation) -> Iterator[str]:
    if validation.simulated:
        yield SIMULATED
    if count := validation.n_simulated_left_out:
        yield f"The tests of curves and steadiness leave out {counted(count, 'simulated result')}."


def _sample(count: int, thing: str, companies: int) -> str:
    return f"{counted(count, thing)} of {counted(companies, 'company', 'companies')}"


def _judged(verdict: Verdict | None, below: str, above: str) -> str:
    words = {Verdict.BELOW: below, Verdict.ABOVE: above, Verdict.NOISE: "within noise"}
    return "" if verdict is None else words.get(verdict, "too few to tell")


def _interval(estimate: Estimate | None, form: str, scale: float = 1) -> str:
    if estimate is None or estimate.low is None or estimate.high is None:
        return ""
    return f"{number(scale * estimate.low, form)} to {number(scale * estimate.high, form)}"


def _against(label: str, gap: Estimate, better: str, worse: str, benchmark: str) -> str:
    return {
        Verdict.BELOW: f"The {label} {better} {benchmark}.",
        Verdict.ABOVE: f"The {label} {worse} {benchmark}.",
        Verdict.NOISE: f"The difference between the {label} and {benchmark} is within noise.",
        Verdict.TOO_FEW: f"There are too few companies to tell the {label} from {benchmark}.",
    }[gap.verdict]


def _left_out(counts: Mapping[str, int], things: str) -> list[str]:
    parts = [f"{count:,} {_LEFT_OUT[reason]}" for reason, count in counts.items() if count]
    cure = " `lastpassage run --outdated` renews outdated results." * any(
        map(counts.get, ("outdated", "revision"))
    )
    return [f"{things} left out: {'; '.join(parts)}.{cure}"] if parts else []


def _recoveries(test: Recoveries) -> Section:
    about = (
        f"Each default against its company's newest point-in-time result from {MOST_LEAD_YEARS} years to "
        f"{LEAST_LEAD_DAYS} days before it. Errors are forecast less realised loss, in points of LGD."
    )
    unmatched = [
        {
            "Ticker": each.ticker,
            "Line": str(each.line),
            "Default": str(each.default_date),
            "Why": each.message,
        }
        for each in test.unmatched
    ]
    grids = [Grid(f"Not tested: {counted(len(unmatched), 'default')}", unmatched, ("Why",))] * bool(unmatched)
    if not test.n:
        advice = (
            "No default matches a result. The list says why."
            if unmatched
            else "Give --defaults FILE, with the columns ticker, default_date and recovery, and optionally "
            "seniority. Each company needs a result from before its default."
        )
        return Section("recoveries", "Recoveries", about, advice, grids=grids)
    scores = {"Paper": test.paper, "Mixture": test.mixture, "Flat 60%": test.flat}
    columns = {label: _score_cells(score) for label, score in scores.items()}
    rows = [
        {"Figure": head} | {label: each[head] for label, each in columns.items()} for head in columns["Paper"]
    ]
    rows = [row for row in rows if any(row[label] for label in scores)]
    return Section(
        "recoveries",
        f"Recoveries: {_sample(test.n, 'default', test.n_companies)}",
        about,
        findings=[each for method in Method for each in _score_findings(method, getattr(test, method))],
        grids=[Grid("Errors against realised losses", rows), *grids],
        notes=list(_case_notes(test)),
        details=[
            Grid("Each default", list(map(_case_cells, test.defaults)), ("Name", "Debt", "Basis and flags"))
        ],
    )


def _score_cells(score: Score) -> dict[str, str]:
    gap, bias = score.rmse_less_flat, score.bias_interval
    return {
        "Defaults": f"{score.n:,}",
        "Root mean square error": number(None if score.rmse is None else 100 * score.rmse, ".1f"),
        "Error less the flat one's": points(gap.value if gap else None),
        "90% interval of that": _interval(gap, "+.1f", 100),
        "Verdict on the error": _judged(gap.verdict if gap else None, "lower", "higher"),
        "Bias": points(score.bias),
        "90% interval of the bias": _interval(bias, "+.1f", 100),
        "Verdict on the bias": _judged(bias.verdict if bias else None, "understates", "overstates"),
        "Rank correlation": number(score.rank_correlation, "+.2f"),
        "Verdict on the ranking": _judged(score.rank_verdict, "negative", "positive"),
        "Inside the 5–95% range": "" if score.n_inside is None else f"{score.n_inside:,} of {score.n:,}",
        "Verdict on the range": _judged(score.coverage_verdict, "under 90%", "over 90%"),
    }


def _score_findings(method: str, score: Score) -> Iterator[str]:
    if score.rmse_less_flat:
        yield _against(
            method, score.rmse_less_flat, "has a smaller error than", "has a larger error than", "a flat 60%"
        )
    if score.bias and score.bias_interval and score.bias_interval.verdict in (Verdict.BELOW, Verdict.ABOVE):
        verb = "understates" if score.bias < 0 else "overstates"
        yield f"The {method} {verb} these losses by {100 * abs(score.bias):.1f} points on average."
    if score.coverage_verdict is Verdict.BELOW:
        yield (
            f"The {method}'s 5–95% range is too narrow for these losses: it holds {score.n_inside:,} of "
            f"{score.n:,}, where it should hold nine in ten."
        )


def _case_notes(test: Recoveries) -> Iterator[str]:
    cases = test.defaults
    doubts = {
        note: [each for each in cases if each.seniority_note == note]
        for note in dict.fromkeys(each.seniority_note for each in cases)
        if note
    }
    doubts |= {
        "The result is outdated, as its inputs have since changed. Run `lastpassage run --outdated`.": [
            each for each in cases if each.outdated
        ],
        Flag.PROXY_SPREAD.meaning: [each for each in cases if Flag.PROXY_SPREAD in each.flags],
        "The result has no mixture, so the mixture is judged on the other defaults alone.": [
            each for each in cases if each.mixture is None
        ],
        "The company has been renamed, and its results are under its new symbol.": [
            each for each in cases if each.ticker != each.result_ticker
        ],
    }
    for doubt, some in doubts.items():
        if some:
            names = list(dict.fromkeys(each.ticker for each in some))
            named = f" ({', '.join(names)})" if len(names) <= _MOST_NAMED else ""
            yield f"{len(some):,} of {test.n:,}{named}: {doubt}"
    if any(each.slice_hi - each.slice_lo < 1 for each in cases):
        yield "A seniority's range can end at a loss of 0% or 100%, and then holds more than nine in ten."


def _case_cells(case: Case) -> dict[str, str]:
    def forecast(each: Forecast | None) -> str:
        return f"{percent(each.lgd)} ({each.p05:.0%}–{each.p95:.0%})" if each else ""

    named = (case.seniority or "all").replace("_", " ")
    return {
        "Ticker": case.ticker,
        "Name": case.name or "",
        "Line": str(case.line),
        "Default": str(case.default_date),
        "Result of": str(case.as_of),
        "Debt": f"{named}, taken as {case.slice_lo:.0%}–{case.slice_hi:.0%}" if case.seniority else named,
        "Realised loss": percent(case.realised_lgd),
        "Paper (5–95%)": forecast(case.paper),
        "Mixture (5–95%)": forecast(case.mixture),
        "Basis and flags": ", ".join(
            filter(None, (case.basis, "outdated" * case.outdated, *case.flags.split(",")))
        ),
    }


def _curves(test: Curves) -> Section:
    about = (
        "Each method knows only the five-year quote. A curve's error is the root mean square miss at its "
        "quoted tenors, over the five-year quote."
    )
    notes = _left_out(test.left_out, "Results")
    if not test.n:
        advice = (
            "Load CDS quotes at 1, 2, 3, 7 or 10 years beside the five-year ones, as a file with ticker, "
            "date, tenor and spread_bp. Then run those days again."
        )
        return Section("curves", "Curves", about, advice, notes=notes)
    if test.n < test.n_available:
        period = "month" if test.months_apart == 1 else f"{test.months_apart} months"
        notes.insert(0, f"Of {test.n_available:,} curves, each company's last in every {period} is tested.")
    fits = {"Paper": test.paper, "Mixture": test.mixture, "Flat hazard": test.flat}
    errors = [
        {
            "Method": label,
            "Curves": f"{fit.n:,}",
            "Median error": number(fit.median_error, ".3f"),
            "Less the flat one's": number(gap.value if (gap := fit.error_less_flat) else None, "+.3f"),
            "90% interval": _interval(gap, "+.3f"),
            "Verdict": _judged(gap.verdict if gap else None, "lower", "higher"),
        }
        for label, fit in fits.items()
    ]
    ratios = [
        {"Years": f"{tenor.tenor_years:g}", "Quotes": f"{tenor.n:,}"}
        | {label: number(fit.tenors[at].median_ratio, ".2f") for label, fit in fits.items()}
        for at, tenor in enumerate(test.flat.tenors)
    ]
    return Section(
        "curves",
        f"Curves: {_sample(test.n, 'curve', test.n_companies)}",
        about,
        findings=[
            _against(
                method,
                getattr(test, method).error_less_flat,
                "fits better than",
                "fits worse than",
                "a flat hazard",
            )
            for method in Method
        ],
        grids=[Grid("Curve error", errors), Grid("Median of model spread over market spread", ratios)],
        notes=notes,
    )


def _steadiness(test: Steadiness) -> Section:
    about = "Absolute changes of a company's LGD. A flat 60% never moves: steady does not mean right."
    notes = [note for span in test.spans for note in _left_out(span.left_out, f"Moves over {_days(span)}")]
    if test.n_proxy:
        notes.append(
            f"{counted(test.n_proxy, 'result')} had a proxy for a spread, which lacks a quote's moves."
        )
    advice = "Estimate a month or more of days in a row: `lastpassage run --from YYYY-MM-DD`."
    if not test.n:
        return Section("steadiness", "Steadiness", about, advice, notes=notes)
    rows = [
        {
            "Method": label,
            "Trading days": str(span.trading_days),
            "Moves": f"{moves.n:,}",
            "Median, points": number(None if moves.median is None else 100 * moves.median, ".2f"),
            "Over 5 points": percent(moves.over_5_points, 2),
            "Over 10 points": percent(moves.over_10_points, 2),
        }
        for span in test.spans
        for label, moves in {"Paper": span.paper, "Mixture": span.mixture, "Flat 60%": span.flat}.items()
    ]
    findings = []
    for span in test.spans:
        if gap := span.mixture_less_paper:
            verdict = _against("mixture", gap, "has fewer than", "has more than", "the paper")
            interval = _interval(gap, "+.2f", 100)
            findings.append(
                f"Moves of over 5 points in {_days(span)}: {verdict[0].lower()}{verdict[1:]}"
                + (f" The shares differ by {interval} points." if interval else "")
            )
        elif not span.n:
            notes.append(f"There is no move over {_days(span)}. {advice}")
    title = f"Steadiness: {_sample(test.n, 'move', max(span.n_companies for span in test.spans))}"
    return Section("steadiness", title, about, None, findings, [Grid("Sizes of moves", rows)], notes)


def _days(span: Span) -> str:
    return counted(span.trading_days, "trading day")
