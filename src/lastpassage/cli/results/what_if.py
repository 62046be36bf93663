"""`lastpassage what-if`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Annotated, Any

from cyclopts import Parameter

from lastpassage.analysis.what_if.changing import adjusted
from lastpassage.analysis.what_if.situation import FIGURES
from lastpassage.analysis.what_if.starting_points import from_parameters, from_row
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode, InputError
from lastpassage.methods import METHODS
from lastpassage.output.data import Format, remarks, write_records
from lastpassage.output.document import Block, Cell, Table, Tone, quiet, strong, warning
from lastpassage.output.terminal import say
from lastpassage.output.wording import number, points, sentence_case
from lastpassage.report.marks import flag_notes
from lastpassage.vocabulary import BASE_SCENARIO, POINTER, Status
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.results import one_row
from lastpassage.warehouse.reading.runs import read_run, settings_of
from lastpassage.warehouse.sql import Record

Value = Annotated[str | None, Parameter(allow_leading_hyphen=True)]

_COLUMNS = ("case", "ticker", "as_of", "run_id", "status", "message", "basis", "flags", *FIGURES)
_AMOUNTS_SHOWN = ("market_cap", "short_term_debt", "long_term_debt")
_INPUT_LINES = {
    "market_spread_bp": ("CDS spread (bp)", ",.1f"),
    "market_pd": ("5-year PD", ".2%"),
    "market_cap": ("Equity value", ",.0f"),
    "short_term_debt": ("Short-term debt", ",.0f"),
    "long_term_debt": ("Long-term debt", ",.0f"),
    "long_term_share": ("Long-term share w", ".2%"),
    "asset_to_debt": ("Assets to default point", ".4f"),
    "sigma": ("Asset volatility σ", ".2%"),
}


@Parameter(name="*", group="Changes")
@dataclass(frozen=True, kw_only=True)
class Changes:
    spread_bp: Value = None
    """The five-year CDS spread: 250, +50% or +100bp."""

    pd: Value = None
    """The five-year default probability: 0.2 or +50%."""

    equity: Value = None
    """The market value of equity: 30bn or -30%."""

    debt: Value = None
    """Total debt, in today's mix: 12bn, +2bn or +25%."""

    short_term_debt: Value = None
    """Short-term debt alone."""

    long_term_debt: Value = None
    """Long-term debt alone."""

    volatility: Annotated[Value, Parameter(alias="--sigma")] = None
    """Asset volatility σ: 0.25 or +20%."""

    drift: Value = None
    """The fitted drift, which is the paper's M: -0.6."""

    asset_to_debt: Value = None
    """Assets over short-term plus half of long-term debt: 1.5 or -10%."""

    long_term_share: Value = None
    """Long-term over total debt: 0.8."""


_NO_CHANGES = Changes()


def what_if(
    ticker: str | None = None,
    /,
    *,
    changes: Changes = _NO_CHANGES,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    rate: float | None = None,
    recovery: float | None = None,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> ExitCode:
    """Change an input and see each method's LGD before and after. Nothing is stored.

    A value with a sign and a unit is a change, and one with no sign is the new level. So +20% multiplies by
    1.2, and 20% is 0.2. The drift is always a level. The exit code is 3 if the change leaves no LGD.

    The stored result's own settings apply. The barrier is found again, so the basis can change. The secured
    and subordinated shares stay as they are.

    Without a ticker no warehouse is needed: give --volatility, --drift, --asset-to-debt, --long-term-share,
    and --spread-bp or --pd, and write what changes as BEFORE:AFTER.

    Parameters
    ----------
    ticker
        The company whose stored result is the starting point.
    as_of
        The day of that result, as YYYY-MM-DD. Default: its newest.
    scenario
        The scenario of that result.
    rate
        The interest rate as a fraction, where no stored result gives one.
    recovery
        The recovery that the spread assumes, where no stored quote gives one. Default: 0.4.
    format
        csv and json have a row for before and one for after.
    """
    settings = common.settings()
    options = {name: text for name, text in asdict(changes).items() if text is not None}
    market = {name: value for name, value in (("rate", rate), ("recovery", recovery)) if value is not None}
    source: dict[str, Any] = dict.fromkeys(("ticker", "as_of", "run_id"))
    if ticker is None:
        if as_of or scenario != BASE_SCENARIO:
            raise InputError("--as-of and --scenario choose a stored result. Give its ticker too.")
        start = from_parameters(settings.model, options, market)
    else:
        with open_warehouse(settings.warehouse) as connection:
            row = one_row(connection, ticker, as_of, scenario)
            start = from_row(row, settings_of(read_run(connection, row["run_id"])), options, market)
        source = {name: row[name] for name in source}
    situation, notes = adjusted(start.situation, start.changes)
    hidden = {} if start.has_money else dict.fromkeys(_AMOUNTS_SHOWN)
    before: dict[str, Any] = start.shown | source | hidden | {"case": "before"}
    after: dict[str, Any] = situation.outcome() | source | hidden | {"case": "after", "run_id": None}
    if format != "table":
        write_records(_COLUMNS, (before, after), format)
    failed = [case for case in (before, after) if case["status"] != Status.OK]
    say(
        *(_compared(before, after) if format == "table" else ()),
        " ".join(notes + start.notes),
        *(warning(f"{case['status']}. {case['message']}", f"No LGD {case['case']}") for case in failed),
        *flag_notes((case["case"], case["flags"]) for case in (before, after)),
        quiet(POINTER) if ticker else None,
        to=remarks(format),
    )
    return ExitCode.DONE if after["status"] == Status.OK else ExitCode.INCOMPLETE


def _compared(before: Record, after: Record) -> Iterator[Block]:
    def lines(figures: Mapping[str, tuple[str, str]]) -> Iterator[Sequence[object]]:
        for name, (label, form) in figures.items():
            old, new = before.get(name), after.get(name)
            if old is not None or new is not None:
                texts = [number(value, form) if form else value for value in (old, new)]
                yield label, *texts, None if texts[0] == texts[1] else _change(old, new, form)

    rows = list(lines(_INPUT_LINES))
    for method in METHODS:
        percentiles = {method.column(f"lgd_p{n:02}"): (f"Loss, {n}th percentile", ".2%") for n in (5, 95)}
        ranks = {
            method.class_column(each): (f"{sentence_case(each.words)} LGD", ".2%") for each in method.classes
        }
        rows += [[None] * 4, [Cell(method.label, tone=Tone.STRONG), *[None] * 3]]
        rows += lines({**method.figures, **percentiles, **ranks})
    stored = f"{before['ticker']} on {before['as_of']}, from run {before['run_id']}"
    yield strong(stored if before["ticker"] else "From parameters alone")
    yield Table(("", "Before", "After", "Change"), rows)


def _change(old: float | None, new: float | None, form: str) -> str | None:
    if old is None or new is None or not form:
        return None
    signed = f"+{form.removeprefix('+')}"
    return points(new - old, signed.replace("%", "f"), " pts") if "%" in form else number(new - old, signed)
