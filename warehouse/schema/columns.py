"""Every column, defined once. The DDL, the comments and the data dictionary come from here."""

from collections.abc import Mapping

from lastpassage.warehouse.schema.declarations import Column, count, date, number, text, time
from lastpassage.warehouse.schema.results import RESULT_MEANINGS


def _truth(description: str) -> Column:
    return Column("BOOLEAN", "", description)


_RECORDS = {
    "format_version": count("Version of the warehouse's schema. A run with none is of version 1."),
    "applied_at": time("When the warehouse took this format."),
    "package_version": text("Version of lastpassage that wrote the row."),
    "load_id": count("The load that stored the row. Later loads have higher numbers."),
    "loaded_at": time("When the load was stored."),
    "source": text("`file`, `simulated`, or the name of a data service."),
    "origin": text("The file or request that the rows came from."),
    "priority": count("Where sources disagree, the lowest wins. The user's files have 0."),
    "rows_read": count("Rows that the file or reply held."),
    "rows_added": count("Rows that were new or changed."),
    "notes": text("What the reader had to say about the rows, one remark per line."),
    "fetched_at": time("When the source was asked."),
    "kind": text("The input that was asked for, or that a withdrawal is limited to."),
    "succeeded": _truth("Whether the source answered usably."),
    "run_id": count("The run that computed the row. Later runs have higher numbers."),
    "scenario": text(
        "`base`, or an experiment's name. On a load: the only scenario that sees it, or NULL for all."
    ),
    "started_at": time("When the run began."),
    "finished_at": time("When the run had stored its last result."),
    "last_load_id": count("The newest load that was visible at the time."),
    "request": text("The tickers and dates that were asked for, as JSON."),
    "settings": text("All model settings, as JSON."),
    "flow_run_id": text("Id of the Prefect flow run."),
    "first_as_of": date("Earliest as-of date of the run."),
    "last_as_of": date("Latest as-of date of the run."),
    "n_tickers": count("Companies in the run."),
    "n_results": count("Result rows of the run."),
    "n_ok": count("Result rows with status `ok`."),
    "checked_at": time("When the results were compared with their inputs."),
    "dropped_at": time("When the grids were dropped."),
}

_CORRECTIONS = {
    "change_id": count(
        "The correction; later ones have higher numbers. On an input, the one that rebuilt it."
    ),
    "last_change_id": count("The newest correction that was visible at the time. NULL or 0 for none."),
    "changed_at": time("When the correction was made."),
    "changed_by": text("Login name of the user who made it."),
    "action": text("`withdraw`, `void`, `rename`, `retire` or `undo`."),
    "reason": text("Why, in the user's words."),
    "tickers": text(
        "The companies that a withdrawal is limited to, as its load has them, with commas between."
    ),
    "first_date": date("The first date or period end that a withdrawal takes. NULL for no limit."),
    "last_date": date("The last date or period end that a withdrawal takes. NULL for no limit."),
    "new_ticker": text("The symbol that a rename gives, or that an undo gives back to its results."),
    "vendor_codes": text("What the settings said of the company when it was renamed, as JSON."),
    "undone_change_id": count("The correction that an undo reverses."),
    "carried": text("The columns that the load left blank and an earlier one filled, separated by commas."),
    "outdated": _truth("Whether the inputs that the result rests on have changed since it was computed."),
    "lapsed": _truth("Whether, after a correction, no run that stands would choose this date."),
    "voided": _truth(
        "Whether the run was voided or the result has lapsed. Only `lgd_versions` has such rows."
    ),
    "stored_ticker": text("The company's ticker when the run was made, by which the tables know the row."),
}

_INPUTS = {
    "ticker": text("The company, in upper case, with a hyphen before a share class."),
    "date": date("The day that the value is for."),
    "period_end": date("The day that the balance sheet describes."),
    "filed": date("The day that the figure became public, if known."),
    "rate_pct": number("percent", "Five-year Treasury yield."),
    "close": number("money", "Closing price of one share."),
    "market_cap": number("money", "Market value of equity."),
    "shares": number("shares", "Shares outstanding."),
    "split_basis": date("`close` and `shares` allow for every split up to this day. NULL if unknown."),
    "ratio": number("", "New shares per old share, from `date` on. Of an event: the old price over the new."),
    "payout": number("money", "What one share was paid, if it was held before `date`."),
    "previous_close": number(
        "money", "The close before a payout, as its source had it. NULL if it had none."
    ),
    "short_term_debt": number("money", "Debt due within a year. In a result: on the last day of the window."),
    "long_term_debt": number("money", "Debt due after a year. In a result: on the last day of the window."),
    "secured_debt": number("money", "The part of total debt that is secured. NULL if unknown."),
    "subordinated_debt": number("money", "The part of total debt that is subordinated. NULL if unknown."),
    "tenor": number("years", "Length of the CDS contract. The model is calibrated at 5."),
    "spread_bp": number("basis points", "Par CDS spread, or the bond spread of a rating grade."),
    "pd_5y": number("fraction", "Five-year default probability, as quoted."),
    "recovery": number("fraction", "Recovery that the CDS quote assumes; 0.4 unless it says otherwise."),
    "caveat": text("Flags that results inherit from the row, separated by commas."),
    "name": text("The company's name."),
    "sector": text("The company's sector, in the user's own words."),
    "sic": text("The company's Standard Industrial Classification code."),
    "rating": text("A company's credit rating; in `rating_spreads`, AAA, AA, A, BBB, BB, B or CCC."),
    "assumed_spread_bp": number("basis points", "The spread to assume where the company has no CDS quote."),
}

COLUMNS: Mapping[str, Column] = _RECORDS | _CORRECTIONS | _INPUTS | RESULT_MEANINGS
