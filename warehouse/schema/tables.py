"""The tables. All are append-only."""

from collections.abc import Mapping

from lastpassage.inputs import KEYS, VALUES, Kind
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.results import RESULT_TABLES, SETTING_COLUMNS


def _table(name: str, description: str, columns: str) -> Table:
    return Table(name, description, tuple(columns.split()))


INPUT_SUBJECTS: Mapping[Kind, str] = {
    Kind.RATES: "five-year Treasury yields",
    Kind.EQUITY: "daily closes and market caps",
    Kind.BALANCE_SHEETS: "reported debt and shares",
    Kind.SHARE_COUNTS: "share counts that are not part of a balance sheet",
    Kind.SPLITS: "stock splits",
    Kind.CDS: "CDS quotes",
    Kind.COMPANIES: "names, sectors, ratings and assumed spreads",
    Kind.RATING_SPREADS: "spreads by rating grade",
}

INPUT_TABLES: Mapping[Kind, Table] = {
    kind: Table(
        f"{kind}_versions", f"Every version of the {subject}.", ("load_id", *KEYS[kind], *VALUES[kind])
    )
    for kind, subject in INPUT_SUBJECTS.items()
}

FORMATS = _table(
    "formats", "The formats that this file has had.", "format_version applied_at package_version"
)
LOADS = _table(
    "loads",
    "One row per file or reply that added something.",
    "load_id loaded_at source origin priority rows_read rows_added notes",
)
FETCHES = _table(
    "fetches",
    "One row per request to a source, whether it succeeded or not.",
    "fetched_at source kind ticker succeeded message",
)
RUNS = _table(
    "runs",
    "One row per run, with all that is needed to replay it.",
    f"""run_id scenario started_at finished_at first_as_of last_as_of n_tickers n_results n_ok
    {" ".join(SETTING_COLUMNS)} settings request last_load_id package_version flow_run_id""",
)
REFRESH_CHECKS = _table(
    "refresh_checks",
    "Up to which load a refresh has found each company's base results to be current.",
    "ticker last_load_id checked_at",
)

TABLES = (
    RUNS,
    *RESULT_TABLES,
    *INPUT_TABLES.values(),
    LOADS,
    FETCHES,
    REFRESH_CHECKS,
    FORMATS,
)
