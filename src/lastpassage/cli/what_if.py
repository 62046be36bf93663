"""`lastpassage what-if`."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Annotated, Any

from cyclopts import Parameter

from lastpassage.analysis.run_settings import settings_of
from lastpassage.analysis.situation import INPUTS, LATER_OUTPUTS, OUTPUTS
from lastpassage.analysis.starting_points import from_parameters, from_row
from lastpassage.analysis.what_if import adjusted
from lastpassage.cli.cautions import print_cautions, remarks
from lastpassage.cli.formats import Format, write_grid, write_records
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.vocabulary import BASE_SCENARIO, Seniority, Status
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.result_lookup import one_row
from lastpassage.warehouse.reading.stored_runs import read_run

Value = Annotated[str | None, Parameter(allow_leading_hyphen=True)]

_COLUMNS = (
    "case",
    "ticker",
    "as_of",
    "run_id",
    "status",
    "message",
    "basis",
    "flags",
    *OUTPUTS,
    *INPUTS,
    *LATER_OUTPUTS,
)
_MONEY = ("market_cap", "short_term_debt", "long_term_debt")
_SENIORITIES = {each: each.replace("_", " ").capitalize() for each in Seniority}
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
_PAPER_LINES = {
    "drift_fitted": ("Fitted drift M", ".4f"),
    "drift": ("Drift used", ".4f"),
    "alpha": ("Barrier α", ".4f"),
    "basis": ("Basis", ""),
    "expected_lgd": ("Expected LGD", ".2%"),
    "expected_lgd_low": ("  its 90% interval from", ".2%"),
    "expected_lgd_high": ("  to", ".2%"),
    "lgd_p05": ("Loss, 5th percentile", ".2%"),
    "lgd_p95": ("Loss, 95th percentile", ".2%"),
    "model_spread_bp": ("Model spread (bp)", ",.1f"),
    "rho_gap": ("ρ gap", "+.1%"),
    **{f"{each}_lgd": (f"{_SENIORITIES[each]} LGD", ".2%") for each in Seniority},
}
_MIXTURE_LINES = {
    "mixture_lgd": ("Mixture LGD", ".2%"),
    "mixture_pd": ("Mixture 5-year PD", ".2%"),
    "mixture_drift": ("Median drift", ".4f"),
    "mixture_lgd_p05": ("Loss, 5th percentile", ".2%"),
    "mixture_lgd_p95": ("Loss, 95th percentile", ".2%"),
    **{f"mixture_{each}_lgd": (f"{_SENIORITIES[each]} LGD", ".2%") for each in Seniority},
}
_SECTIONS = {"": _INPUT_LINES, "The paper's method": _PAPER_LINES, "The mixture (ours)": _MIXTURE_LINES}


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
    """Change an input and see both methods' LGD before and after. Nothing is stored.

    A value with a sign and a unit is a change (-30%), and any other is the new level. Without a ticker no
    warehouse is needed: give --volatility, --drift, --asset-to-debt, --long-term-share, and --spread-bp or
    --pd, and write what changes as BEFORE:AFTER. The exit code is 3 if the change leaves no LGD.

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
    hidden = {} if start.has_money else dict.fromkeys(_MONEY)
    before: dict[str, Any] = start.shown | source | hidden | {"case": "before"}
    after: dict[str, Any] = situation.outcome() | source | hidden | {"case": "after", "run_id": None}
    if format == "table":
        _print_table(before, after)
    else:
        write_records(_COLUMNS, (before, after), format)
    console = remarks(format)
    console.print(" ".join(notes + start.notes), soft_wrap=True)
    for case in (before, after):
        if case["status"] != Status.OK:
            line = f"No LGD {case['case']}: {case['status']}. {case['message']}"
            console.print(printable(line), style="yellow", soft_wrap=True)
    print_cautions(console, [(case["case"], case["flags"]) for case in (before, after)])
    return ExitCode.DONE if after["status"] == Status.OK else ExitCode.INCOMPLETE


def _print_table(before: dict[str, Any], after: dict[str, Any]) -> None:
    stored = f"{before['ticker']} on {before['as_of']}, from run {before['run_id']}"
    out.print(printable(stored) if before["ticker"] else "From parameters alone", style="bold")
    lines = []
    for title, section in _SECTIONS.items():
        lines += [{"": text, "Before": "", "After": "", "Change": ""} for text in ("", title) if title]
        for name, (label, style) in section.items():
            old, new = before[name], after[name]
            if old is not None or new is not None:
                texts = ["" if value is None else f"{value:{style}}" for value in (old, new)]
                change = "" if texts[0] == texts[1] else _change(old, new, style)
                lines.append({"": label, "Before": texts[0], "After": texts[1], "Change": change})
    write_grid(lines, text_columns=[""])
    out.print()


def _change(old: float | None, new: float | None, style: str) -> str:
    if old is None or new is None or not style:
        return ""
    return f"{new - old:+{style.removeprefix('+')}}".replace("%", " pts")
