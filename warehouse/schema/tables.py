"""The tables and their format. All are append-only, but for density grids and the marks on results."""

from collections.abc import Mapping

from lastpassage.inputs import Kind
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.results import RESULT_TABLES, SETTING_COLUMNS

# MIGRATIONS[n] holds the statements that turn format n + 1 into format n + 2. Every upgrade first adds the
# declared tables and columns that the file lacks, and ends by rebuilding the views, macros and comments.
# So a format that only adds needs an empty entry. Each format has a fixture in tests/data/warehouses.
MIGRATIONS: list[tuple[str, ...]] = [(), ()]


def current_format() -> int:
    return len(MIGRATIONS) + 1


def _table(name: str, description: str, columns: str) -> Table:
    """A column that is named twice keeps its first place."""
    return Table(name, description, tuple(dict.fromkeys(columns.split())))


INPUT_TABLES: Mapping[Kind, Table] = {
    kind: Table(
        f"{kind}_versions",
        f"Every version of the {kind.subject}, withdrawn or not, under the ticker that it came with.",
        ("load_id", *kind.columns, "carried", "change_id"),
    )
    for kind in Kind
}

FORMATS = _table(
    "formats", "The formats that this file has had.", "format_version applied_at package_version"
)
LOADS = _table(
    "loads",
    "One row per file or reply that added something.",
    "load_id loaded_at source origin priority rows_read rows_added notes scenario",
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
    debt_timing coupling jump_rate dispersion settings request last_load_id package_version flow_run_id
    last_change_id format_version {" ".join(SETTING_COLUMNS)}""",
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
OWED_RESULTS = _table(
    "owed_results",
    "The other days that the official runs would choose, if they were made again after the corrections.",
    "ticker as_of",
)
LATE_LOADS = _table(
    "late_loads",
    "The loads that came after a rename, and still gave its company's rows under the old symbol.",
    "load_id change_id",
)
DROPPED_DENSITIES = _table(
    "dropped_densities",
    "The results whose density grids were dropped on request. They can be recomputed.",
    "run_id ticker as_of dropped_at",
)
REFRESH_CHECKS = _table(
    "refresh_checks",
    "Up to which load and correction the results were compared with their inputs. No ticker means all.",
    "ticker last_load_id checked_at last_change_id format_version",
)

TABLES = (
    RUNS,
    *RESULT_TABLES,
    *INPUT_TABLES.values(),
    LOADS,
    CHANGES,
    LATE_LOADS,
    OUTDATED_RESULTS,
    OWED_RESULTS,
    DROPPED_DENSITIES,
    FETCHES,
    REFRESH_CHECKS,
    FORMATS,
)
