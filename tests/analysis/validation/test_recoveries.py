import lzma
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from lastpassage import MixtureModel, load_model
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import random_companies
from support.defaults import TICKERS, validated, with_curves, write_defaults
from support.formats import FIXTURES
from support.histories import WAREHOUSE, assert_refused
from support.markets import batch, correct, estimate_plainly, load, market, query

A, B, C, D, E = TICKERS[:5]


def mixture_of(row):
    shared = {name: row[name] for name in ("sigma", "asset_to_debt", "long_term_share")}
    return MixtureModel(median_drift=row["mixture_drift"], **shared)


def stored(ticker, day):
    return query(WAREHOUSE, "FROM lgd_history WHERE ticker = ? AND as_of = ?", [ticker, day]).iloc[0]


def back_test(cli, *lines, code=0, options=()):
    return validated(cli, "--defaults", write_defaults(*lines), *options, code=code)["recoveries"]


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A market, and for each company a loss from the mixture's exact draws that default within five years."""
    warehouse, rng = tmp_path_factory.mktemp("drawn") / "drawn.duckdb", np.random.default_rng(11)
    load(warehouse, market(random_companies(300), pd.bdate_range("2024-12-02", "2025-06-30")))
    estimate_plainly(warehouse)
    losses = {}
    for row in query(warehouse, "FROM lgd_latest ORDER BY ticker").to_dict("records"):
        time, loss = mixture_of(row).sample_defaults(2000, rng)
        losses[row["ticker"]] = loss[time <= 5][0]
    return warehouse, losses


def drawn_test(cli, drawn, shift):
    lines = [(ticker, "2026-06-30", 1 - loss + shift) for ticker, loss in drawn[1].items()]
    return back_test(cli, *lines, options=("--warehouse", drawn[0]))


def test_the_mixtures_own_defaults_show_no_bias_and_90_percent_coverage(cli, drawn):
    found = drawn_test(cli, drawn, 0)["mixture"]
    assert found["n"] == 300
    assert abs(found["bias"]) < 0.015
    assert found["coverage"] == pytest.approx(0.9, abs=0.04)
    assert (found["bias_interval"]["verdict"], found["coverage_verdict"]) == ("noise", "noise")
    assert (found["rmse_less_flat"]["verdict"], found["rank_verdict"]) == ("below", "above")


def test_a_planted_bias_of_ten_points_is_found(cli, drawn):
    found = drawn_test(cli, drawn, 0.1)
    bias = found["mixture"]["bias_interval"]
    assert found["mixture"]["bias"] == pytest.approx(0.1, abs=0.015)
    assert 0.08 < bias["low"] < 0.1 < bias["high"] < 0.12
    assert found["mixture"]["coverage_verdict"] == "below"
    assert any(each.startswith("The mixture overstates these losses by") for each in found["findings"])


def test_the_scores_are_those_of_the_stored_rows(cli):
    with_curves()
    realised = np.linspace(0.2, 0.97, len(TICKERS))
    found = back_test(
        cli, *((ticker, "2025-07-03", 1 - loss) for ticker, loss in zip(TICKERS, realised, strict=True))
    )
    rows = query(WAREHOUSE, "FROM lgd_history WHERE as_of = DATE '2025-06-03' ORDER BY ticker")
    assert rows["mixture_lgd_p05"].isna().all()
    ranges = {
        "paper": rows[["lgd_p05", "lgd_p95"]].to_numpy(),
        "mixture": np.array(
            [mixture_of(row).lgd_given_default(5).ppf([0.05, 0.95]) for _, row in rows.iterrows()]
        ),
    }
    for method, forecast in {
        "paper": rows["expected_lgd"],
        "mixture": rows["mixture_lgd"],
        "flat": 0.6,
    }.items():
        score, errors = found[method], forecast - realised
        assert (score["n"], score["bias"], score["rmse"]) == pytest.approx(
            (12, errors.mean(), np.sqrt((errors**2).mean()))
        )
        if method in ranges:
            low, high = ranges[method].T
            assert [each[method]["p95"] for each in found["defaults"]] == pytest.approx(high, abs=1e-4)
            assert score["n_inside"] == ((low <= realised) & (realised <= high)).sum()
            assert score["rank_correlation"] == pytest.approx(spearmanr(forecast, realised).statistic)


def test_a_result_is_from_three_years_to_thirty_days_before_the_default(cli):
    with_curves()
    dates = ["2025-05-31", "2025-05-30", "2028-06-30", "2028-07-01", "2028-02-29"]
    found = back_test(cli, *((A, day, 0.4) for day in dates), ("SIM-001", "2026-01-01", 0.4), code=3)
    assert [each["as_of"] for each in found["defaults"]] == ["2025-05-01", "2025-06-30", "2025-06-30"]
    late, old, unknown = found["unmatched"]
    assert (late["line"], late["reason"], unknown["reason"]) == (3, "outside_window", "unknown_ticker")
    assert "of 2025-05-01, is too late" in late["message"]
    assert "of 2025-06-30, is too old" in old["message"]
    assert "Did you mean" in unknown["message"]
    assert (found["n"], found["n_companies"], found["paper"]["rmse_less_flat"]["verdict"]) == (
        3,
        1,
        "too_few",
    )
    table = cli("validate", "--defaults", "defaults.csv").stdout
    assert all(
        words in table for words in ("Not tested: 3 defaults", "is too late", "too few companies to tell")
    )


def test_hindsight_and_other_scenarios_are_never_used(cli):
    with_curves()
    hindsight = ModelSettings(debt_timing="hindsight")
    estimate_plainly(WAREHOUSE, tickers=[A], model=hindsight)
    estimate_plainly(WAREHOUSE, tickers=[A, B], scenario="later", model=hindsight)
    estimate_plainly(WAREHOUSE, tickers=[B], scenario="fast", model=ModelSettings(jump_rate=2))
    lines = [(A, "2026-01-01", 0.4), (B, "2026-01-01", 0.4)]
    found = back_test(cli, *lines)
    assert [(each["as_of"], each["run_id"]) for each in found["defaults"]] == [
        ("2025-06-27", 1),
        ("2025-06-30", 1),
    ]
    later = back_test(cli, *lines, code=3, options=("--scenario", "later"))
    assert [each["reason"] for each in later["unmatched"]] == ["hindsight"] * 2
    assert later["paper"] | {"n": 0, "bias": None, "rmse": None} == later["paper"]
    fast = back_test(cli, *lines, code=3, options=("--scenario", "fast"))
    assert (fast["unmatched"][0]["reason"], fast["defaults"][0]["run_id"]) == ("no_result", 4)
    assert_refused(cli("validate", "--scenario", "slow"), "base, fast, later")


def test_a_failed_result_gives_way_to_an_earlier_one_or_is_the_reason(cli):
    with_curves()
    estimate_plainly(WAREHOUSE, tickers=[A], as_of=date(2025, 7, 9))
    found = back_test(cli, (A, "2026-01-01", 0.4), (A, "2028-07-05", 0.4), code=3)
    assert found["defaults"][0]["as_of"] == "2025-06-30"
    assert found["unmatched"][0]["reason"] == "not_ok"
    assert "On 2025-07-09 its status is no_cds" in found["unmatched"][0]["message"]


def test_corrections_are_obeyed_and_lose_no_default(cli):
    with_curves()
    load(WAREHOUSE, batch(cds={"ticker": [D, E], "date": "2025-06-30", "spread_bp": 900.0}))
    estimate_plainly(WAREHOUSE, tickers=[D])
    estimate_plainly(WAREHOUSE, tickers=[E])
    correct(WAREHOUSE, "withdraw", load_id=2)
    correct(WAREHOUSE, "void", run_id=3)
    correct(WAREHOUSE, "retire", ticker=A)
    for ticker in (B, C):
        correct(WAREHOUSE, "rename", ticker=ticker, new_ticker=f"{ticker}Q")
    found = back_test(cli, *((ticker, "2026-01-01", 0.4) for ticker in (A, B, f"{C}Q", D, E)))
    assert [(each["result_ticker"], each["run_id"], each["outdated"]) for each in found["defaults"]] == [
        (A, 1, False),
        (f"{B}Q", 1, False),
        (f"{C}Q", 1, False),
        (D, 2, True),
        (E, 1, False),
    ]
    notes = " ".join(found["notes"])
    assert f"1 of 5 ({D}): The result is outdated" in notes
    assert f"1 of 5 ({B}): The company has been renamed" in notes


def test_a_seniority_is_judged_on_its_own_slice(cli):
    with_curves()
    reports = query(
        WAREHOUSE,
        "FROM balance_sheets WHERE period_end = '2025-03-31' AND ticker IN (?, ?) ORDER BY ticker",
        [A, B],
    )
    debt = reports["short_term_debt"] + reports["long_term_debt"]
    shares = {"secured_debt": debt * [0.45, 0], "subordinated_debt": debt * 0.25}
    load(WAREHOUSE, batch(balance_sheets=reports[["ticker", "period_end", "filed"]].assign(**shares)))
    estimate_plainly(WAREHOUSE)
    claims = [
        (A, "secured"),
        (A, "senior unsecured"),
        (A, "subordinated"),
        (C, "subordinated"),
        (B, "secured"),
    ]
    found = back_test(cli, *((ticker, "2026-01-01", 0.4, name) for ticker, name in claims), code=3)
    *parts, unknown = found["defaults"]
    row = stored(A, "2025-06-30")
    for method, column in {"paper": "expected_lgd", "mixture": "mixture_lgd"}.items():
        assert np.dot([0.45, 0.3, 0.25], [part[method]["lgd"] for part in parts]) == pytest.approx(
            row[column]
        )
    draws = 1 - np.clip((1 - load_model(row).lgd.rvs(200_000, random_state=1) - 0.45) / 0.3, 0, 1)
    ends = parts[1]["paper"]["p05"], parts[1]["paper"]["p95"]
    assert ends == pytest.approx(np.quantile(draws, [0.05, 0.95]), abs=0.01)
    assert ends[0] < ends[1]
    assert unknown["paper"]["lgd"] == pytest.approx(stored(C, "2025-06-30")["expected_lgd"])
    assert f"1 of 4 ({C}): For the paper's method and the mixture: The secured and" in found["notes"][0]
    assert found["unmatched"][0]["reason"] == "no_such_debt"


def test_results_from_before_the_mixture_test_the_paper_alone(cli):
    WAREHOUSE.write_bytes(lzma.decompress((FIXTURES / "format-1.duckdb.xz").read_bytes()))
    row = query(WAREHOUSE, "FROM lgd_latest WHERE status = 'ok' ORDER BY ticker").iloc[0]
    defaults = write_defaults((row["ticker"], (row["as_of"] + pd.Timedelta(days=90)).date(), 0.25))
    found = validated(cli, "--defaults", defaults, "--output", "page.html")
    recoveries = found["recoveries"]
    assert recoveries["paper"]["bias"] == pytest.approx(row["expected_lgd"] - 0.75)
    assert (recoveries["mixture"]["n"], recoveries["mixture"]["rmse"], found["curves"]["n"]) == (0, None, 0)
    assert "has no LGD by the mixture" in recoveries["notes"][0]
    assert cli("validate", "--defaults", defaults).returncode == 0
