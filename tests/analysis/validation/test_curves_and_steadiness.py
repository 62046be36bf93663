from datetime import date

import numpy as np
import pandas as pd
import pytest

from lastpassage import MixtureModel, load_model
from lastpassage.analysis.validation import curves
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from support.defaults import COMPANIES, DAYS, ESTIMATED, SHAPE, TICKERS, validated, with_curves
from support.histories import WAREHOUSE, with_history
from support.markets import batch, correct, estimate_plainly, load, market, query

A, B, C = TICKERS[:3]


def spans(cli, *options):
    return validated(cli, *options)["steadiness"]["spans"]


def test_curve_errors_are_those_of_each_company_on_each_months_last_day(cli):
    with_curves()
    estimate_plainly(WAREHOUSE, tickers=[A], model=ModelSettings(coupling="paper", dispersion=2, jump_rate=2))
    found = validated(cli)["curves"]
    rows = query(WAREHOUSE, "FROM lgd_history WHERE as_of IN (DATE '2025-05-30', DATE '2025-06-30')")
    shape, relative = np.array(list(SHAPE.values())), {"paper": [], "mixture": [], "flat": np.ones((24, 6))}
    for _, row in rows.iterrows():
        shared = {name: row[name] for name in ("sigma", "asset_to_debt", "long_term_share", "dispersion")}
        terms = {
            "paper": load_model(row).term_structure(row["rate"], row["coupling"]),
            "mixture": MixtureModel(median_drift=row["mixture_drift"], **shared).term_structure(row["rate"]),
        }
        for method, each in terms.items():
            relative[method].append(each.spread_bp / row["market_spread_bp"])
    assert (found["n"], found["n_companies"], found["n_available"]) == (24, 12, 12 * len(ESTIMATED))
    for method, spreads in relative.items():
        errors = np.sqrt(((spreads - shape) ** 2).mean(axis=1))
        assert found[method]["median_error"] == pytest.approx(np.median(errors), rel=1e-3)
        ratios = [tenor["median_ratio"] for tenor in found[method]["tenors"]]
        assert ratios == pytest.approx(np.median(spreads / shape, axis=0), rel=1e-3)
    assert [found[method]["error_less_flat"]["verdict"] for method in ("paper", "mixture")] == [
        "above",
        "below",
    ]


def test_many_curves_are_thinned_and_it_is_said(cli, monkeypatch):
    with_curves()
    monkeypatch.setattr(curves, "_MOST_CURVES", 20)
    found = validated(cli)["curves"]
    assert (found["n"], found["months_apart"]) == (12, 3)
    assert "each company's last in every 3 months" in found["notes"][0]


def test_only_a_companys_own_standing_curve_is_tested(cli):
    rows = market(COMPANIES[:5], DAYS)
    quotes = {
        "ticker": TICKERS[:4],
        "date": "2025-06-30",
        "tenor": 5.0,
        "spread_bp": [100.0, 100, 100, 20_000],
    }
    rows.tables["cds"] = batch(cds=quotes).tables["cds"].assign(pd_5y=[None, None, None, 0.9])
    others = quotes | {"ticker": [A, B, *TICKERS[3:5]], "tenor": 2.0, "spread_bp": 40.0}
    load(WAREHOUSE, rows, batch(cds=others, companies={"ticker": [TICKERS[4]], "assumed_spread_bp": 100.0}))
    estimate_plainly(WAREHOUSE)
    load(WAREHOUSE, batch(cds={"ticker": [B], "date": "2025-06-30", "tenor": 2.0, "spread_bp": 50.0}))
    correct(WAREHOUSE, "rename", ticker=A, new_ticker="NEW")
    correct(WAREHOUSE, "retire", ticker="NEW")
    found = validated(cli)["curves"]
    assert found["left_out"] == {"proxy_spread": 1, "outdated": 1, "one_method_only": 1, "no_curve": 1}
    assert [(each["tenor_years"], each["n"]) for each in found["paper"]["tenors"]] == [(2, 1), (5, 1)]
    assert found["flat"]["median_error"] == pytest.approx(np.sqrt(0.6**2 / 2))
    assert found["mixture"]["error_less_flat"]["verdict"] == "too_few"


def test_the_moves_are_those_of_the_history(cli):
    with_curves()
    history = query(WAREHOUSE, "FROM lgd_history ORDER BY ticker, as_of").groupby("ticker")
    for span, days in zip(spans(cli), (1, 21), strict=True):
        assert (span["trading_days"], span["left_out"]) == (days, {"gap": 0, "revision": 0})
        for method, column in {"paper": "expected_lgd", "mixture": "mixture_lgd"}.items():
            moves, found = history[column].diff(days).abs().dropna(), span[method]
            assert (
                found["n"],
                found["median"],
                found["over_5_points"],
                found["over_10_points"],
            ) == pytest.approx(
                (12 * (len(ESTIMATED) - days), moves.median(), (moves > 0.05).mean(), (moves > 0.1).mean())
            )
    assert span["paper"]["over_10_points"] > span["flat"]["over_5_points"] == 0
    assert span["mixture_less_paper"]["verdict"] == "below"


def test_no_move_is_counted_across_a_gap(cli):
    holiday, hole = pd.Timestamp("2025-06-19"), pd.bdate_range("2025-06-09", "2025-06-11")
    load(WAREHOUSE, market(COMPANIES[:1], DAYS.drop([holiday, *hole])))
    estimate_plainly(WAREHOUSE, start=date(2025, 6, 2), as_of=date(2025, 6, 24))
    for day in (26, 27, 28):
        estimate_plainly(WAREHOUSE, as_of=date(2025, 6, day))
    daily, monthly = spans(cli)
    # Moves end on 3-6, 13, 16-18, 20, 23, 24 and 27 June, and not on the 12th, the 26th or Saturday the 28th.
    assert (daily["n"], daily["left_out"]) == (12, {"gap": 3, "revision": 0})
    assert (monthly["n"], monthly["paper"]["over_5_points"]) == (0, None)
    table = cli("validate").stdout
    assert "Moves over 1 trading day left out: 3 across a gap" in table
    assert "There is no move over 21 trading days" in table


def test_no_move_is_counted_across_a_revision(cli):
    with_curves()
    load(WAREHOUSE, batch(cds={"ticker": [A], "date": "2025-06-30", "tenor": 5.0, "spread_bp": 140.0}))
    estimate_plainly(WAREHOUSE, tickers=[B], start=date(2025, 6, 26), model=ModelSettings(window=110))
    estimate_plainly(WAREHOUSE, tickers=[C], start=date(2025, 6, 26))
    assert [span["left_out"]["revision"] for span in spans(cli)] == [1 + 1, 1 + 3]
    assert "2 across a revision" in cli("validate").stdout
    estimate_plainly(WAREHOUSE, tickers=[A])
    correct(WAREHOUSE, "void", run_id=2)
    assert [span["left_out"]["revision"] for span in spans(cli)] == [0, 0]


def test_a_change_from_a_quote_to_a_proxy_is_a_revision(cli):
    rows = market(COMPANIES[:1], DAYS)
    rows.tables["cds"] = rows.tables["cds"].query("date <= '2025-06-18'")
    load(WAREHOUSE, rows, batch(companies={"ticker": [A], "assumed_spread_bp": 900.0}))
    estimate_plainly(WAREHOUSE, start=date(2025, 6, 23))
    daily, _ = spans(cli)
    assert (daily["n"], daily["left_out"]["revision"]) == (4, 1)
    assert "3 results had a proxy for a spread" in cli("validate").stdout


def test_a_test_without_data_says_what_to_load(cli):
    with_history()
    correct(WAREHOUSE, "void", run_id=1)
    found = validated(cli, "--output", "page.html")
    assert "--defaults FILE" in found["recoveries"]["advice"]
    assert "tenor and spread_bp" in found["curves"]["advice"]
    assert "--from" in found["steadiness"]["advice"]
    assert {found["recoveries"][name]["n"] for name in ("paper", "mixture", "flat")} == {0}
    assert cli("validate").stdout.count("Not tested.") == 3


def test_simulated_companies_are_labelled_and_never_mixed_with_real_ones(cli):
    load(WAREHOUSE, simulate_market(DEMO_COMPANIES[:2], DAYS))
    estimate_plainly(WAREHOUSE, start=date(2025, 6, 26))
    assert validated(cli)["simulated"]
    assert "prove nothing about fit" in cli("validate").stdout
    load(WAREHOUSE, market(COMPANIES[:1], DAYS))
    estimate_plainly(WAREHOUSE, start=date(2025, 6, 26))
    found = validated(cli)
    assert (found["simulated"], found["n_simulated_left_out"], found["steadiness"]["n"]) == (False, 6, 2)
