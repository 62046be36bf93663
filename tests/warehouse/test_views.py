import pytest

from lastpassage.settings import ModelSettings
from lastpassage.warehouse.schema.dictionary import reference
from support.markets import batch, estimate_plainly, load, market, query
from support.places import ROOT

PROMISED = """run_id scenario ticker as_of status message flags basis window_start n_obs rate long_term_share
sigma mu log_sigma_se log_likelihood asset_to_debt drift_fitted drift drift_shift_se alpha market_pd model_pd
expected_lgd expected_lgd_low expected_lgd_high lgd_std lgd_p05 lgd_p50 lgd_p95 market_spread_bp
model_spread_bp market_rho model_rho rho_gap"""


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    """Four runs: half a year; one company's last day, after a new quote; an old day; an experiment."""
    path = tmp_path_factory.mktemp("views") / "w.duckdb"
    load(path, market())
    estimate_plainly(path, start="2025-01-02")
    load(path, batch(cds={"ticker": "SIM-BANK", "date": ["2025-06-30"], "spread_bp": 333.0}))
    estimate_plainly(path, tickers=["SIM-BANK"])
    estimate_plainly(path, as_of="2025-02-03")
    estimate_plainly(path, scenario="late", model=ModelSettings(debt_timing="hindsight"))
    return path


@pytest.mark.parametrize("view", ["lgd_versions", "lgd_history", "lgd_latest", "lgd_latest_fitted"])
def test_the_views_have_the_promised_columns(warehouse, view):
    promised = PROMISED.split()
    assert list(query(warehouse, f"FROM {view} LIMIT 0").columns[: len(promised)]) == promised


def test_latest_is_the_newest_base_run_of_the_newest_date(warehouse):
    latest = query(warehouse, "FROM lgd_latest ORDER BY ticker")
    assert latest["run_id"].tolist() == [1, 2, 1]
    assert set(latest["as_of"].astype(str)) == {"2025-06-30"}
    assert latest["market_spread_bp"][1] == 333


def test_history_and_latest_fitted_follow_from_the_versions(warehouse):
    key = ["scenario", "ticker", "as_of"]
    versions = query(warehouse, "FROM lgd_versions ORDER BY run_id")
    history = versions.drop_duplicates(key, keep="last").sort_values(key, ignore_index=True)
    assert len(versions) - len(history) == 4
    assert query(warehouse, "FROM lgd_history ORDER BY scenario, ticker, as_of").equals(history)
    fitted = history.query("scenario == 'base' and basis == 'fitted'").drop_duplicates("ticker", keep="last")
    found = query(warehouse, "FROM lgd_latest_fitted ORDER BY ticker")
    assert len(found) > 0
    assert found[["run_id", *key]].values.tolist() == fitted[["run_id", *key]].values.tolist()


def test_grids_are_stored_for_the_last_date_only(warehouse):
    for table in ("densities", "term_structures"):
        dates = query(
            warehouse, f"SELECT DISTINCT ticker, as_of::VARCHAR AS day FROM {table} WHERE run_id = 1"
        )
        assert dates["day"].tolist() == ["2025-06-30"] * 3
    horizons = query(warehouse, "SELECT DISTINCT horizon_years FROM term_structures ORDER BY 1")
    assert horizons["horizon_years"].tolist() == [1, 2, 3, 5, 7, 10]


def test_each_stored_curve_belongs_to_its_row(warehouse):
    curves = query(
        warehouse,
        """WITH strips AS (
            SELECT *, (x - lag(x) OVER grid) * (density + lag(density) OVER grid) / 2 AS mass,
                (x + lag(x) OVER grid) / 2 AS middle
            FROM densities WINDOW grid AS (PARTITION BY run_id, ticker, curve ORDER BY x)
        )
        SELECT curve, sum(mass) + max(atom) AS total, sum(mass * middle) / sum(mass) AS mean, expected_lgd
        FROM strips JOIN lgd_versions USING (run_id, ticker, as_of)
        GROUP BY run_id, ticker, curve, expected_lgd""",
    )
    assert curves["curve"].nunique() == 8
    assert curves["total"].to_numpy() == pytest.approx(1, abs=0.02)
    losses = curves.query("curve == 'lgd'")
    assert losses["mean"].to_numpy() == pytest.approx(losses["expected_lgd"].to_numpy(), abs=0.002)
    five = query(
        warehouse,
        """SELECT t.model_pd / v.market_pd AS pd, t.model_spread_bp / v.model_spread_bp AS spread
        FROM term_structures t JOIN lgd_versions v USING (run_id, ticker, as_of) WHERE horizon_years = 5""",
    )
    assert five.to_numpy() == pytest.approx(1, rel=1e-6)


def test_every_column_has_a_comment(warehouse):
    bare = "FROM duckdb_columns() WHERE database_name = 'warehouse' AND NOT internal AND comment IS NULL"
    assert query(warehouse, bare).empty


def test_the_reference_page_is_current():
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference(), "make docs"
