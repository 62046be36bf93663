"""The tables. All are append-only."""

from collections.abc import Mapping
from typing import NamedTuple

from lastpassage.inputs import KEYS, VALUES, Kind


class Table(NamedTuple):
    name: str
    description: str
    columns: tuple[str, ...]


def _table(name: str, description: str, columns: str) -> Table:
    return Table(name, description, tuple(columns.split()))


RESULT_KEY = ("run_id", "ticker", "as_of")


def _per_result(name: str, description: str, columns: str) -> Table:
    return Table(name, description, (*RESULT_KEY, *columns.split()))


INPUT_SUBJECTS: Mapping[Kind, str] = {
    Kind.RATES: "five-year Treasury yields",
    Kind.EQUITY: "daily closes and market caps",
    Kind.BALANCE_SHEETS: "reported debt and shares",
    Kind.SHARE_COUNTS: "share counts that are not part of a balance sheet",
    Kind.SPLITS: "stock splits",
    Kind.CDS: "CDS quotes",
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
    """run_id scenario started_at finished_at first_as_of last_as_of n_tickers n_results n_ok
    debt_timing coupling jump_rate settings request last_load_id package_version flow_run_id""",
)
REFRESH_CHECKS = _table(
    "refresh_checks",
    "Up to which load a refresh has found each company's base results to be current.",
    "ticker last_load_id checked_at",
)
RESULTS = _per_result(
    "results", "One row per run, company and date, also where it failed.", "status message flags fingerprint"
)

# A step has a row wherever any of its columns is known.
STEP_TABLES = (
    _per_result(
        "debt_interpolations",
        "Step 1: the window, with equity and interpolated debt on its last day.",
        """window_start price_date n_obs market_cap short_term_debt long_term_debt debt_period_end
        long_term_share""",
    ),
    _per_result(
        "asset_fits", "Step 2: the asset process.", "sigma mu log_sigma_se log_likelihood asset_to_debt"
    ),
    _per_result(
        "calibrations",
        "Step 3: the rate and quote used, and the drift and barrier that match them.",
        """rate rate_date drift_fitted quote_date market_spread_bp recovery market_pd basis drift
        drift_shift_se alpha model_pd expected_lgd_low expected_lgd_high""",
    ),
    _per_result(
        "lgd_distributions", "Step 4: the LGD distribution.", "expected_lgd lgd_std lgd_p05 lgd_p50 lgd_p95"
    ),
    _per_result(
        "cds_checks",
        "Step 5: the model against the CDS market.",
        "model_spread_bp market_rho model_rho rho_gap",
    ),
)
DENSITIES = _per_result(
    "densities",
    "Six distributions on grids, for each company's last date in a run.",
    "curve x density cdf atom",
)
TERM_STRUCTURES = _per_result(
    "term_structures",
    "PD, LGD and spread at 1, 2, 3, 5, 7 and 10 years, for each company's last date in a run.",
    "horizon_years model_pd lgd_given_default model_spread_bp",
)

TABLES = (
    RUNS,
    RESULTS,
    *STEP_TABLES,
    DENSITIES,
    TERM_STRUCTURES,
    *INPUT_TABLES.values(),
    LOADS,
    FETCHES,
    REFRESH_CHECKS,
    FORMATS,
)
