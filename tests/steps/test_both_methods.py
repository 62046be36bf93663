"""The mixture and the market's curve in stored rows."""

import numpy as np
import pandas as pd
import pytest

from lastpassage.inputs import Batch, Kind
from lastpassage.model.mixture import DEFAULT_DISPERSION, DISPERSION_RANGE
from lastpassage.settings import ModelSettings, Settings
from lastpassage.sources.files import ReadOptions, read_files
from lastpassage.sources.simulated import Company
from lastpassage.steps.handover import Firms, Quotes, Rows, Verdicts
from lastpassage.steps.runs.chain import Estimates, run_from_fit
from lastpassage.steps.runs.frames import result_frames
from lastpassage.warehouse.schema.results import AssetFit, TermStructures
from support.markets import batch, estimate_plainly, load, market, query
from support.places import REFERENCE, third_party

DAY = "2025-06-30"
SOUND = market([Company("SOUND", 0.2, -0.3, 4.0, 0.8, 100)], seed=2).tables
CURVES = pd.read_csv(REFERENCE / "curve_cases.csv")
UPWARD = {1: 15, 2: 40, 3: 62, 5: 100, 7: 125, 10: 145}
QUOTES = {
    "ALONE": {5: 100},
    "UPWARD": UPWARD,
    "SPARSE": {0.5: 10, 5: 100, 30: 150},
    "INVERTED": {1: 190, 3: 140, 5: 100},
    "SLIP": UPWARD | {7: 12.5},
    "ABSURD": {1: 99_000, 5: 100, 500: 100},
}


def company(ticker, spreads, **more):
    tables = {kind: SOUND[kind].assign(ticker=ticker) for kind in (Kind.EQUITY, Kind.BALANCE_SHEETS)}
    quotes = {"ticker": ticker, "date": DAY, "tenor": list(spreads), "spread_bp": list(spreads.values())}
    return Batch("file", ticker, tables | batch(cds=quotes | more).tables)


def other_tenor(ticker, day=DAY, source="file", priority=0, **more):
    return batch(source, priority, cds={"ticker": [ticker], "date": day, "tenor": 1, "spread_bp": 30, **more})


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("methods") / "w.duckdb"
    load(
        warehouse,
        batch(rates={"date": pd.bdate_range("2025-06-02", DAY), "rate_pct": 2.8}),
        *(company(ticker, spreads) for ticker, spreads in QUOTES.items()),
        company("HOPELESS", {5: 15_000}, pd_5y=0.5),
        company("NO-BARRIER", {5: 100}, pd_5y=0.995),
        company("REFERENCE", CURVES.query("case == 'upward'").set_index("tenor")["spread_bp"].to_dict()),
        *(company(ticker, {5: 100}) for ticker in ("OTHER-DAY", "OTHER-SOURCE", "OTHER-CLAUSE")),
        other_tenor("OTHER-DAY", "2025-06-27"),
        other_tenor("OTHER-SOURCE", source="ice", priority=1),
        other_tenor("OTHER-CLAUSE", caveat="other_clause"),
    )
    estimate_plainly(warehouse, as_of=DAY)
    rows = query(warehouse, "FROM lgd_latest").set_index("ticker")
    terms = query(warehouse, "FROM term_structures").set_index(["ticker", "horizon_years"]).sort_index()
    return rows, terms, warehouse


def flags(row):
    return set(row["flags"].split(",")) - {"", "drift_rejected"}


@pytest.mark.parametrize("case, expected", list(pd.read_csv(REFERENCE / "mixture_cases.csv").groupby("case")))
def test_the_reference_cases_come_through_the_steps(case, expected):
    given = {name: values[:1] for name, values in expected.to_dict("series").items()}
    given, one = {name: values.to_numpy() for name, values in given.items()}, np.ones(1)
    firms = Firms(
        model=ModelSettings(dispersion=given["dispersion"][0]),
        fit=AssetFit(
            sigma=given["sigma"],
            mu=0 * one,
            asset_to_debt=given["asset_to_debt"],
            log_sigma_se=one,
            log_likelihood=one,
        ),
        n_obs=127 * one,
        long_term_share=given["long_term_share"],
        secured_share=0.3 * one,
        subordinated_share=0 * one,
        quotes=Quotes(
            rate=given["rate"],
            spread_bp=given["quote_bp"],
            pd=np.nan * one,
            recovery=0.4 * one,
            other_tenors=(),
            other_spreads_bp=np.empty((1, 0)),
            rate_date=np.array([0]),
            quote_date=np.array([0]),
            source=np.array([0]),
            cure=np.array([""]),
            is_rated=np.array([False]),
        ),
        detailed=np.array([True]),
        verdicts=Verdicts.passing(np.array([0])),
    )
    calibrated, losses, checked = run_from_fit(firms)
    records = (calibrated.calibration, losses.distribution, checked.term_structures)
    frames = result_frames([Estimates(Rows([case], *np.zeros((3, 1), int)), checked.verdicts, records, 2)])
    row, terms = frames.results.iloc[0], frames.grids[TermStructures.table]
    five = expected.set_index("horizon").loc[5]
    assert row[["mixture_pd", "mixture_drift"]].tolist() == pytest.approx(
        [five["pd"], five["median_drift"]], rel=1e-3
    )
    assert row[
        ["mixture_lgd", "mixture_secured_lgd", "mixture_senior_unsecured_lgd"]
    ].tolist() == pytest.approx(five[["lgd", "lgd_slice_0_30", "lgd_slice_30_100"]].tolist(), abs=2e-4)
    np.testing.assert_allclose(
        terms[["mixture_pd", "mixture_spread_bp"]], expected[["pd", "spread_bp"]], rtol=1e-3
    )
    np.testing.assert_allclose(terms["mixture_lgd"], expected["lgd"], atol=2e-4)


def test_the_setting_has_the_librarys_default_and_range():
    limits = ModelSettings.model_json_schema()["properties"]["dispersion"]
    assert (limits["default"], limits["minimum"], limits["maximum"]) == (
        DEFAULT_DISPERSION,
        *DISPERSION_RANGE,
    )


def test_no_quote_at_another_tenor_changes_either_methods_result(stored):
    rows, _, _ = stored
    same = rows.loc[["ALONE", "UPWARD", "SPARSE", "INVERTED", "SLIP", "ABSURD"]]
    assert set(same["status"]) == {"ok"}
    numbers = same[["expected_lgd", "market_pd", "mixture_lgd", "mixture_pd", "mixture_drift"]].to_numpy()
    np.testing.assert_allclose(numbers - numbers[0], 0, atol=1e-10)
    assert {ticker: flags(row) for ticker, row in same.iterrows()} == {
        "ALONE": set(),
        "UPWARD": set(),
        "SPARSE": set(),
        "INVERTED": {"curve_misfit"},
        "SLIP": {"curve_misfit", "invalid_curve"},
        "ABSURD": {"curve_misfit", "invalid_curve"},
    }


def test_the_market_stands_beside_both_methods_and_says_where_its_pd_is_from(stored):
    rows, terms, _ = stored
    assert terms.loc["UPWARD", "market_spread_bp"].to_dict() == UPWARD
    assert terms.loc["SPARSE", "market_spread_bp"].dropna().to_dict() == {5: 100}
    sources = terms.groupby("ticker")["market_pd_source"].agg(set)
    assert sources[["UPWARD", "SPARSE", "ALONE", "SLIP", "HOPELESS"]].tolist() == [
        *({"curve"}, {"curve"}, {"mixture_shape"}, {"mixture_shape"}, {"flat_hazard"})
    ]
    expected = CURVES.query("case == 'upward'").set_index("tenor")["pd"]
    found = terms.loc["REFERENCE", "market_pd"]
    np.testing.assert_allclose(found, expected[found.index], atol=1e-8)

    alone, pd_5y = terms.loc["ALONE"], rows.loc["ALONE", "market_pd"]
    power = np.log(1 - pd_5y) / np.log(1 - alone.loc[5, "mixture_pd"])
    np.testing.assert_allclose(alone["market_pd"], 1 - (1 - alone["mixture_pd"]) ** power, rtol=1e-6)
    assert alone.loc[5, "mixture_spread_bp"] == pytest.approx(100, rel=1e-6)

    misses = terms.loc["UPWARD"].eval("mixture_spread_bp - market_spread_bp")
    assert rows.loc["UPWARD", "mixture_curve_error"] == pytest.approx(np.sqrt(np.mean(misses**2)) / 100)


@pytest.mark.parametrize("ticker", ["OTHER-DAY", "OTHER-SOURCE", "OTHER-CLAUSE"])
def test_a_curve_is_of_one_day_and_one_contract(stored, ticker):
    assert stored[1].loc[ticker, "market_spread_bp"].dropna().to_dict() == {5: 100}


def test_where_one_method_fails_the_others_figures_are_stored(stored, cli):
    rows, terms, warehouse = stored
    hopeless, no_barrier = rows.loc["HOPELESS"], rows.loc["NO-BARRIER"]
    assert hopeless["status"] == "ok"
    assert np.isnan(hopeless["mixture_lgd"]) and "no_mixture" in flags(hopeless)
    assert (no_barrier["status"], no_barrier["mixture_lgd"]) == (
        "pd_unreachable",
        rows["mixture_lgd"]["ALONE"],
    )
    assert terms.loc["NO-BARRIER", ["model_pd", "mixture_pd"]].count().tolist() == [0, 6]
    curves = query(warehouse, "SELECT DISTINCT curve FROM densities WHERE ticker = 'NO-BARRIER'")
    assert set(curves["curve"]) == {"mixture_lgd", "forecast_lgd"}
    assert cli("replay", "--warehouse", warehouse).returncode == 0


def test_the_stored_density_has_the_stored_mean_and_percentiles(stored):
    rows, _, warehouse = stored
    grid = query(warehouse, "FROM densities WHERE ticker = 'ALONE' AND curve = 'mixture_lgd' ORDER BY x")
    row = rows.loc["ALONE"]
    assert np.trapezoid(grid["x"] * grid["density"], grid["x"]) == pytest.approx(row["mixture_lgd"], abs=2e-3)
    percentiles = row[["mixture_lgd_p05", "mixture_lgd_p50", "mixture_lgd_p95"]].astype(float)
    np.testing.assert_allclose(np.interp(percentiles, grid["x"], grid["cdf"]), [0.05, 0.5, 0.95], atol=1e-3)


def test_seventeen_real_companies_before_their_defaults(tmp_path):
    folder, warehouse = third_party("defaults"), tmp_path / "w.duckdb"
    load(
        warehouse, *(each.batch for each in read_files([folder / "inputs"], ReadOptions(), Settings().files))
    )
    estimate_plainly(warehouse)
    expected = pd.read_csv(folder / "expected.csv", parse_dates=["as_of"]).set_index("ticker")
    found = query(warehouse, "FROM lgd_latest").set_index("ticker").loc[expected.index]
    assert (found["as_of"] == expected["as_of"]).all()
    relative, lgds = (
        ["sigma", "asset_to_debt", "mixture_pd", "mixture_drift"],
        ["expected_lgd", "mixture_lgd"],
    )
    np.testing.assert_allclose(found[relative], expected[relative], rtol=1e-3)
    np.testing.assert_allclose(found[lgds], expected[lgds], atol=2e-4)
    assert found["mixture_curve_error"].count() == 17
    assert found["mixture_curve_error"].median() <= 0.14
