"""The tables. All are append-only, but for what can be recomputed: density grids and `outdated_results`."""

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
        f"{kind}_versions",
        f"Every version of the {subject}, withdrawn or not, under the ticker that it came with.",
        ("load_id", *KEYS[kind], *VALUES[kind], "carried", "change_id"),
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
    {" ".join(SETTING_COLUMNS)} settings request last_load_id package_version flow_run_id
    last_change_id format_version""",
)
CHANGES = _table(
    "changes",
    "One row per correction.",
    """change_id changed_at changed_by action reason load_id kind tickers first_date last_date run_id ticker
    new_ticker vendor_codes undone_change_id last_load_id""",
)
OUTDATED_RESULTS = _table(
    "outdated_results",
    "The results whose inputs are no longer the current ones.",
    "run_id ticker as_of lapsed",
)
DROPPED_DENSITIES = _table(
    "dropped_densities",
    "The results whose density grids were dropped on request. They can be recomputed.",
    "run_id ticker as_of dropped_at",
)
REFRESH_CHECKS = _table(
    "refresh_checks",
    "Up to which load and correction the results were compared with their inputs. No ticker means all.",
    "ticker last_load_id checked_at last_change_id",
)

TABLES = (
    RUNS,
    *RESULT_TABLES,
    *INPUT_TABLES.values(),
    LOADS,
    CHANGES,
    OUTDATED_RESULTS,
    DROPPED_DENSITIES,
    FETCHES,
    REFRESH_CHECKS,
    FORMATS,
)
