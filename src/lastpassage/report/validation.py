"""The three tests' figures as tables, sentences and plots, the same for the terminal and the page."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from lastpassage.analysis.validation.curves import Curves
from lastpassage.analysis.validation.matching import LEAST_LEAD_DAYS, MOST_LEAD_YEARS
from lastpassage.analysis.validation.noise import FEWEST_COMPANIES, FLAT, Estimate, Verdict
from lastpassage.analysis.validation.recoveries import (
    Case,
    ClassScores,
    FittedSetting,
    Prediction,
    Recoveries,
    Score,
)
from lastpassage.analysis.validation.steadiness import Span, Steadiness
from lastpassage.analysis.validation.suite import Validation
from lastpassage.methods import METHODS
from lastpassage.output.document import Block, Cell, Chart, Section, Table, quiet, strong, warning
from lastpassage.output.wording import between, counted, listed, number, percent, points, some_of
from lastpassage.report.marks import marks_of
from lastpassage.report.page import render
from lastpassage.vocabulary import CAVEATS, CONSTRAINED, OUTDATED, Flag, how_to_redo

SIMULATED = (
    "These figures rest on simulated companies. They show how the tests work, and prove nothing about fit."
)
NOISE = (
    "Intervals are 90%, from a bootstrap that draws whole companies. A difference whose interval holds zero "
    f"is within noise, and fewer than {FEWEST_COMPANIES} companies are too few to tell."
)

_LEFT_OUT = {
    "proxy_spread": "with a proxy for a spread",
    "outdated": "outdated",
    "one_method_only": "of one method only",
    "no_curve": "with no tenor but five years",
    "gap": "across a gap in the results or the prices",
    "revision": "across a revision (outdated inputs, other settings or version, or another kind of spread)",
}


@dataclass(frozen=True)
class Account:
    """What is said of one test. `advice` says what to load, where it had no data."""

    key: str
    title: str
    about: str
    advice: str | None = None
    findings: list[str] = field(default_factory=list)
    tables: list[Section] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # For the page alone: these are too long for a terminal, or are drawn.
    charts: list[Chart] = field(default_factory=list)
    details: list[Section] = field(default_factory=list)

    def section(self, on_page: bool = False) -> Section:
        opening = warning(f"Not tested. {self.advice}") if self.advice else quiet(self.about)
        blocks: list[Block] = [opening, *map(strong, self.findings), *map(warning, self.notes), *self.tables]
        more: list[Block] = [Section("", self.charts, style="panels"), *self.details] if on_page else []
        return Section(self.title, [*blocks, *more], self.key, "test")


def accounts(validation: Validation) -> list[Account]:
    return [
        _recoveries(validation.recoveries, validation.scenario),
        _curves(validation.curves, validation.scenario),
        _steadiness(validation.steadiness, validation.scenario),
    ]


def validation_page(validation: Validation, source: str) -> str:
    figures = validation.figures()
    # Numbers only: plotly reads markup in its labels, so a default is known by its line in the file.
    shown = ("line", "realised_lgd", *(method.name for method in METHODS))
    cases = [{name: case[name] for name in shown} for case in figures["recoveries"]["defaults"]]
    drawn = {"defaults": cases, "curves": figures["curves"], "steadiness": figures["steadiness"]}
    return render(
        "document.html",
        ("validation.js",),
        title="Validation of the LGD methods",
        banners=list(warnings(validation)),
        scenario=validation.scenario,
        caveats=(CONSTRAINED, *CAVEATS),
        blocks=[quiet(NOISE), *(account.section(on_page=True) for account in accounts(validation))],
        figures=json.dumps(drawn, allow_nan=False),
        source=source,
    )


def _titled(title: str, rows: Sequence[Mapping[str, object]]) -> Section:
    return Section(title, [Table.of(rows)])


def _label(name: str, flat: str) -> str:
    return flat if name == FLAT else name.capitalize()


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
    return between(number(scale * estimate.low, form), number(scale * estimate.high, form))


def _against(label: str, gap: Estimate, better: str, worse: str, benchmark: str) -> str:
    return {
        Verdict.BELOW: f"The {label} {better} {benchmark}.",
        Verdict.ABOVE: f"The {label} {worse} {benchmark}.",
        Verdict.NOISE: f"The difference between the {label} and {benchmark} is within noise.",
        Verdict.TOO_FEW: f"There are too few companies to tell the {label} from {benchmark}.",
    }[gap.verdict]


def _left_out(counts: Mapping[str, int], things: str, scenario: str) -> list[str]:
    parts = [f"{count:,} {_LEFT_OUT[reason]}" for reason, count in counts.items() if count]
    is_revised = counts.get("outdated") or counts.get("revision")
    cure = f" {how_to_redo(scenario)}" if is_revised else ""
    return [f"{things} left out: {'; '.join(parts)}.{cure}"] if parts else []


def _recoveries(test: Recoveries, scenario: str) -> Account:
    about = (
        f"Each default against its company's newest point-in-time result from {MOST_LEAD_YEARS} years to "
        f"{LEAST_LEAD_DAYS} days before it. Errors are forecast less realised loss, in points of LGD."
    )
    unmatched = [
        {
            "Ticker": each.ticker,
            "Line": each.line,
            "Default": str(each.default_date),
            "Why": each.message,
        }
        for each in test.unmatched
    ]
    untested = _titled(f"Not tested: {counted(len(unmatched), 'default')}", unmatched)
    if not test.n:
        advice = (
            "No default matches a result. The list says why."
            if unmatched
            else "Give --defaults FILE, with the columns ticker, default_date and recovery, and optionally "
            "seniority. Each company needs a result from before its default."
        )
        return Account("recoveries", "Recoveries", about, advice, tables=[untested])
    columns = {_label(name, "Flat 60%"): _score_cells(score) for name, score in test.by_name.items()}
    rows = [
        {"Figure": head} | {label: cells[head] for label, cells in columns.items()}
        for head in _score_cells(Score())
        if any(cells[head] for cells in columns.values())
    ]
    caption = (
        "A bar is the 5–95% range, which should cross the diagonal nine times in ten. Point at a default for "
        "its line in the file."
    )
    return Account(
        "recoveries",
        f"Recoveries: {_sample(test.n, 'default', test.n_companies)}",
        about,
        findings=[
            *(each for method in METHODS for each in _score_findings(method.name, test.by_name[method.name])),
            *(_setting_finding(name, fitted) for name, fitted in test.by_setting.items() if fitted.n),
        ],
        tables=[_titled("Errors against realised losses", rows), *_by_seniority(test.by_seniority), untested],
        notes=list(_case_notes(test, scenario)),
        charts=[
            _chart(
                "losses",
                f"Predicted against realised: {each.title}",
                f"{counted(n, 'default')}. {caption}",
                each.name,
            )
            for each in METHODS
            if (n := test.by_name[each.name].n)
        ],
        details=[_titled("Each default", list(map(_case_cells, test.defaults)))],
    )


def _chart(kind: str, title: str, caption: str, of: object = "") -> Chart:
    return Chart(kind, title, caption, data={"of": str(of)}, style="tall")


def _score_cells(score: Score) -> dict[str, str]:
    gap, bias = score.rmse_less_flat, score.bias_interval
    return {
        "Defaults": number(score.n, ","),
        "Root mean square error": points(score.rmse, ".1f"),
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


def _by_seniority(classes: Sequence[ClassScores]) -> Iterator[Section]:
    def debt(each: ClassScores) -> dict[str, object]:
        return {"Debt": each.seniority.words if each.seniority else "all", "Defaults": number(each.n, ",")}

    def error(score: Score) -> Cell:
        inside = "" if score.n_inside is None else f"{score.n_inside:,} inside"
        return Cell(points(score.rmse, ".1f"), inside)

    errors = [
        debt(each) | {_label(name, "Flat 60%"): error(score) for name, score in each.by_name.items()}
        for each in classes
    ]
    yield _titled("By seniority: root mean square error, and losses inside the 5–95% range", errors)
    means = [
        debt(each)
        | {
            "Mean recovery, %": points(each.mean_recovery.value, ".1f"),
            "90% interval": _interval(each.mean_recovery, ".1f", 100) or "too few to tell",
            "Base recovery, %": points(each.base_recovery, ".1f"),
        }
        for each in classes
    ]
    yield _titled("Recoveries by class of debt, beside the setting `base_recovery`", means)


def _setting_finding(name: str, fitted: FittedSetting) -> str:
    if fitted.value is None:
        return f"These defaults are too few, or too alike, to estimate `{name}`."
    interval = between(number(fitted.low, ".2f"), number(fitted.high, ".2f"))
    doubt = f"a 90% interval of {interval}" if interval else "too few companies for an interval"
    value = number(fitted.value, ".2f")
    return f"On these defaults `{name}` is {value}, with {doubt}. The runs used {fitted.used:g}."


def _score_findings(method: str, score: Score) -> Iterator[str]:
    if score.rmse_less_flat:
        yield _against(
            method, score.rmse_less_flat, "has a smaller error than", "has a larger error than", "a flat 60%"
        )
    if score.bias and score.bias_interval and score.bias_interval.verdict in (Verdict.BELOW, Verdict.ABOVE):
        verb = "understates" if score.bias < 0 else "overstates"
        yield f"The {method} {verb} these losses by {points(abs(score.bias), '.1f')} points on average."
    if score.coverage_verdict is Verdict.BELOW:
        yield (
            f"The {method}'s 5–95% range is too narrow for these losses: it holds {score.n_inside:,} of "
            f"{score.n:,}, where it should hold nine in ten."
        )
    elif score.coverage_verdict is Verdict.NOISE:
        held = f"{score.n_inside:,} of {score.n:,}"
        yield f"The {method}'s 5–95% range holds {held}, which is within noise of nine in ten."


def _case_notes(test: Recoveries, scenario: str) -> Iterator[str]:
    cases, by_doubt = test.defaults, dict[str, list[str]]()
    for case in cases:
        for doubt in _doubts(case, scenario):
            by_doubt.setdefault(doubt, []).append(case.ticker)
    for doubt, tickers in by_doubt.items():
        yield f"{len(tickers):,} of {test.n:,} ({some_of(tickers)}): {doubt}"
    if len({case.seniority for case in cases}) > 1:
        yield (
            "The defaults are of several seniorities, so a rank correlation also ranks the classes. "
            "A method that starts from the class gets no verdict on it."
        )
    if any(each.slice_hi - each.slice_lo < 1 for each in cases):
        yield "A seniority's range can end at a loss of 0% or 100%, and then holds more than nine in ten."


def _doubts(case: Case, scenario: str) -> Iterator[str]:
    if case.seniority_note:
        yield f"For {listed([each.title for each in METHODS if each.slices_debt])}: {case.seniority_note}"
    if case.outdated:
        yield f"The result is outdated. {OUTDATED} {how_to_redo(scenario)}"
    if Flag.PROXY_SPREAD in case.flags:
        yield Flag.PROXY_SPREAD.meaning
    for method in METHODS:
        if case.by_name[method.name] is None:
            cure = "" if method.blank_flag and method.blank_flag in case.flags else " Run its day again."
            yield f"The result has no LGD by {method.title}, which is judged on the other defaults.{cure}"
    if case.ticker != case.result_ticker:
        yield "The company has been renamed, and its results are under its new symbol."


def _case_cells(case: Case) -> dict[str, object]:
    def predicted(each: Prediction | None) -> Cell | None:
        return (
            None
            if each is None
            else Cell(percent(each.lgd), between(percent(each.p05, 0), percent(each.p95, 0), "–"))
        )

    taken_as = between(percent(case.slice_lo, 0), percent(case.slice_hi, 0), "–")
    return {
        "Ticker": case.ticker,
        "Name": case.name,
        "Line": case.line,
        "Default": case.default_date,
        "Result of": case.as_of,
        "Debt": f"{case.seniority.words}, taken as {taken_as}" if case.seniority else "all",
        "Realised loss": percent(case.realised_lgd),
        **{f"{name.capitalize()} (5–95%)": predicted(each) for name, each in case.by_name.items()},
        "Basis and flags": marks_of(vars(case)),
    }


def _curves(test: Curves, scenario: str) -> Account:
    about = (
        "Each method knows only the five-year quote. A curve's error is the root mean square miss at its "
        "quoted tenors, over the five-year quote."
    )
    notes = _left_out(test.left_out, "Results", scenario)
    if not test.n:
        advice = (
            "Load CDS quotes at 1, 2, 3, 7 or 10 years beside the five-year ones, as a file with ticker, "
            "date, tenor and spread_bp. Then run those days again."
        )
        return Account("curves", "Curves", about, advice, notes=notes)
    if test.n < test.n_available:
        period = "month" if test.months_apart == 1 else f"{test.months_apart} months"
        notes.insert(0, f"Of {test.n_available:,} curves, each company's last in every {period} is tested.")
    fits = {_label(name, "Flat hazard"): fit for name, fit in test.by_name.items()}
    errors = [
        {
            "Method": label,
            "Curves": number(fit.n, ","),
            "Median error": number(fit.median_error, ".3f"),
            "Less the flat one's": number(gap.value if (gap := fit.error_less_flat) else None, "+.3f"),
            "90% interval": _interval(gap, "+.3f"),
            "Verdict": _judged(gap.verdict if gap else None, "lower", "higher"),
        }
        for label, fit in fits.items()
    ]
    ratios = [
        {"Years": tenor.tenor_years, "Quotes": number(tenor.n, ",")}
        | {label: number(fit.tenors[at].median_ratio, ".2f") for label, fit in fits.items()}
        for at, tenor in enumerate(test.by_name[FLAT].tenors)
    ]
    return Account(
        "curves",
        f"Curves: {_sample(test.n, 'curve', test.n_companies)}",
        about,
        findings=[
            _against(name, fit.error_less_flat, "fits better than", "fits worse than", "a flat hazard")
            for name, fit in test.by_name.items()
            if fit.error_less_flat
        ],
        tables=[_titled("Curve error", errors), _titled("Median of model spread over market spread", ratios)],
        charts=[
            _chart(
                "misses",
                "Curve error by tenor",
                f"The median miss at each tenor, as a share of the five-year quote, "
                f"over {counted(test.n, 'curve')}. Lower is better.",
            ),
            _chart(
                "ratios",
                "Model spread over market spread",
                "The median, with a bar over the middle half of the curves. A perfect fit lies on 1.",
            ),
        ],
        notes=notes,
    )


def _steadiness(test: Steadiness, scenario: str) -> Account:
    about = "Absolute changes of a company's LGD. A flat 60% never moves: steady does not mean right."
    notes = [
        note
        for span in test.spans
        for note in _left_out(span.left_out, f"Moves over {_days(span)}", scenario)
    ]
    if test.n_proxy:
        notes.append(
            f"{counted(test.n_proxy, 'result')} had a proxy for a spread, which lacks a quote's moves."
        )
    advice = "Estimate a month or more of days in a row: `lastpassage run --from YYYY-MM-DD`."
    if not test.n:
        return Account("steadiness", "Steadiness", about, advice, notes=notes)
    rows = [
        {
            "Method": _label(name, "Flat 60%"),
            "Trading days": span.trading_days,
            "Moves": number(moves.n, ","),
            "Median, points": points(moves.median, ".2f"),
            "Over 5 points": percent(moves.over_5_points, 2),
            "Over 10 points": percent(moves.over_10_points, 2),
        }
        for span in test.spans
        for name, moves in span.by_name.items()
    ]
    notes += [f"There is no move over {_days(span)}. {advice}" for span in test.spans if not span.n]
    findings = [
        _moves_finding(span, name, gap) for span in test.spans for name, gap in span.less_first.items() if gap
    ]
    caption = "The share of {} that exceed each size. Further left is steadier."
    charts = [
        _chart(
            "moves", f"Moves over {_days(span)}", caption.format(counted(span.n, "move")), span.trading_days
        )
        for span in test.spans
        if span.n
    ]
    title = f"Steadiness: {_sample(test.n, 'move', max(span.n_companies for span in test.spans))}"
    return Account(
        "steadiness", title, about, None, findings, [_titled("Sizes of moves", rows)], notes, charts
    )


def _moves_finding(span: Span, name: str, gap: Estimate) -> str:
    verdict = _against(name, gap, "has fewer than", "has more than", f"the {METHODS[0].name}")
    interval = _interval(gap, "+.2f", 100)
    shares = f" The shares differ by {interval} points." if interval else ""
    return f"Moves of over 5 points in {_days(span)}: {verdict[0].lower()}{verdict[1:]}{shares}"


def _days(span: Span) -> str:
    return counted(span.trading_days, "trading day")
