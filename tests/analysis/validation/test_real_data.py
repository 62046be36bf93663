"""The figures of docs/method.md. The expected ones come from a separate implementation."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from lastpassage.analysis.validation.curves import curve_fits
from lastpassage.model.admissible import calibrate_admissible
from lastpassage.model.cds_quotes import spread_to_pd
from lastpassage.model.curves import HORIZON_YEARS, term_structure
from lastpassage.model.mixture import calibrate_mixture, mixture_cds
from lastpassage.sources.files import read_files
from support.defaults import validated
from support.histories import WAREHOUSE
from support.markets import batch, estimate_plainly, load, query
from support.places import third_party


def test_the_17_real_defaults(cli):
    folder = third_party("defaults")
    load(WAREHOUSE, *(reading.batch for reading in read_files([folder / "inputs"])))
    estimate_plainly(WAREHOUSE)
    found = validated(cli, "--defaults", folder / "defaults.csv")
    recoveries, curves = found["recoveries"], found["curves"]
    for method, errors in {
        "paper": (0.3225, -0.113),
        "mixture": (0.2861, -0.137),
        "flat": (0.3013, -0.168),
    }.items():
        score = recoveries[method]
        assert (score["n"], score["rmse"], score["bias"]) == pytest.approx((17, *errors), abs=1e-3)
    for method, (rank, inside, *ends) in {
        "paper": (-0.11, 2, -0.035, 0.075),
        "mixture": (0.07, 8, -0.034, 0.004),
    }.items():
        score, gap = recoveries[method], recoveries[method]["rmse_less_flat"]
        assert (score["rank_correlation"], gap["low"], gap["high"]) == pytest.approx((rank, *ends), abs=5e-3)
        assert (score["n_inside"], score["coverage_verdict"], gap["verdict"]) == (inside, "below", "noise")
    assert "and the mixture: The secured and subordinated shares are unknown" in recoveries["notes"][0]
    errors = [curves[method]["median_error"] for method in ("paper", "flat", "mixture")]
    assert errors == pytest.approx([0.47, 0.34, 0.13], abs=0.006)

    table = pd.read_csv(folder / "defaults.csv")
    table.assign(recovery=(100 * table["recovery"]).round(3)).to_csv("percent.csv", index=False)
    assert validated(cli, "--defaults", "percent.csv")["recoveries"] == recoveries


def test_the_80_real_outcomes(cli):
    folder = third_party("recoveries")
    load(WAREHOUSE, *(reading.batch for reading in read_files([folder / "inputs"])))
    estimate_plainly(WAREHOUSE)
    expected = pd.read_csv(folder / "expected.csv", index_col="ticker", parse_dates=["as_of"])
    rows = query(WAREHOUSE, "FROM lgd_latest").set_index("ticker").loc[expected.index]
    assert rows["as_of"].tolist() == expected.pop("as_of").tolist()
    assert rows["market_spread_bp"].tolist() == pytest.approx(
        expected.pop("market_spread_bp").tolist(), rel=1e-3
    )
    assert rows[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)
    assert rows["flags"].str.contains("spread_extrapolated").sum() == 20

    found = validated(cli, "--defaults", folder / "defaults.csv")["recoveries"]
    methods = ("paper", "mixture", "forecast")
    assert [found[name]["rmse"] for name in (*methods, "flat")] == pytest.approx(
        [0.417, 0.36, 0.316, 0.325], abs=6e-4
    )
    assert [found[name]["n_inside"] for name in methods] == [20, 32, 67]
    assert [found[name]["rmse_less_flat"]["verdict"] for name in methods] == ["above", "above", "noise"]
    fitted = found["credibility"]
    assert fitted["value"] == pytest.approx(-0.05, abs=0.005)
    assert (fitted["low"], fitted["high"]) == pytest.approx((-0.5, 0.5), abs=0.05)

    table = pd.read_csv(folder / "defaults.csv")
    for name, errors in {
        "paper": [33.7, 43.1, 48.7],
        "mixture": [29.0, 40.2, 40.1],
        "forecast": [29.1, 35.4, 31.4],
    }.items():
        table["miss"] = [100 * (case[name]["lgd"] - case["realised_lgd"]) for case in found["defaults"]]
        by_measure = (
            table.query("seniority != 'loan'").groupby("measure")["miss"].agg(lambda x: np.mean(x**2) ** 0.5)
        )
        assert by_measure[["auction", "price at filing", "plan"]].tolist() == pytest.approx(errors, abs=0.06)


def test_the_66_real_curves():
    rows = pd.read_csv(third_party("curves") / "real_curves.csv")
    quotes = rows[[f"spread_{years:g}y_bp" for years in HORIZON_YEARS]].to_numpy()
    firm = {name: rows[name].to_numpy() for name in ("sigma", "asset_to_debt", "long_term_share")}
    rate, five = rows["rate"].to_numpy(), rows["spread_5y_bp"].to_numpy()
    paper = calibrate_admissible(
        **firm, drift_fitted=rows["drift_fitted"], pd=spread_to_pd(five, rate), span_years=0.5
    )
    drift = calibrate_mixture(**firm, spread_bp=five, rate=rate).median_drift
    columns = {name: each[:, None] for name, each in (firm | {"median_drift": drift, "rate": rate}).items()}
    spreads = {
        "paper": term_structure(**firm, drift=paper.drift, alpha=paper.alpha, rate=rate).spread_bp,
        "mixture": mixture_cds(**columns, maturity=HORIZON_YEARS).spread_bp,
    }
    fits = curve_fits(spreads, quotes, np.arange(len(rows)))
    errors = [fits[method].median_error for method in ("paper", "flat", "mixture")]
    assert errors == pytest.approx([4.63, 0.57, 0.11], abs=0.006)
    assert [fits[method].error_less_flat.verdict for method in ("paper", "mixture")] == ["above", "below"]


def test_the_moves_of_four_real_companies(cli):
    folder = third_party("paper_windows")
    files = [folder / f"{name}.csv" for name in ("equity", "balance_sheets", "rates")]
    quotes = pd.read_csv(folder / "cds.csv")
    fixed = batch(companies={"ticker": quotes["ticker"], "assumed_spread_bp": quotes["spread_bp"]})
    load(WAREHOUSE, fixed, *(reading.batch for reading in read_files(files)))
    estimate_plainly(WAREHOUSE, start=date(2025, 4, 3))
    history = query(WAREHOUSE, "FROM lgd_history ORDER BY ticker, as_of").groupby("ticker")
    for span in validated(cli)["steadiness"]["spans"]:
        # Good Friday and three other holidays lie in these months, and are no gaps.
        moves = history["expected_lgd"].diff(span["trading_days"]).abs().dropna()
        assert (span["n"], span["paper"]["over_10_points"]) == (len(moves), (moves > 0.1).mean())
        assert span["paper"]["over_10_points"] > span["mixture"]["over_5_points"] == 0
