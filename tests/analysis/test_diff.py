from dataclasses import replace
from datetime import date

import pytest

from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import POINTER
from support.histories import (
    AIRLINE,
    BANK,
    CARMAKER,
    NO_QUOTE,
    assert_refused,
    latest,
    parsed_csv,
    parsed_json,
    tamper,
    with_history,
)
from support.markets import batch, estimate_plainly, load, query

FIVE = ("sigma", "drift", "leverage", "debt_mix", "cds_quote")


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


@pytest.fixture
def diff(cli):
    def run(*arguments):
        found = parsed_json(cli("diff", *arguments, "--format", "json"))
        return {row["ticker"]: row for row in found["changes"]}, found["revisions"]

    return run


def report(warehouse, period_end):
    sql = "FROM balance_sheets WHERE ticker = ? AND period_end = ?"
    return query(warehouse, sql, [AIRLINE, period_end])[["ticker", "period_end", "filed", "long_term_debt"]]


def shares(row, causes=FIVE):
    return sum(row[f"due_to_{cause}"] for cause in causes)


def test_a_restatement_is_named_and_the_old_run_still_replays(cli, diff, warehouse):
    before, old = latest(AIRLINE), report(warehouse, "2025-03-31")
    load(warehouse, replace(batch(balance_sheets=old.assign(long_term_debt=2e9)), origin="restated.csv"))
    estimate_plainly(warehouse)
    changes, [revision] = diff(1, 2)
    change = latest(AIRLINE)["expected_lgd"] - before["expected_lgd"]
    assert abs(change) > 1e-3
    assert changes[AIRLINE]["change"] == change
    assert shares(changes[AIRLINE]) == pytest.approx(change, abs=1e-13)
    assert changes[AIRLINE]["due_to_cds_quote"] == 0
    assert changes[BANK]["change"] == pytest.approx(0, abs=1e-12)
    named = (
        "change",
        "kind",
        "ticker",
        "date",
        "field",
        "old",
        "new",
        "new_source",
        "new_origin",
        "old_load_id",
    )
    assert [revision[name] for name in named] == [
        *("revised", "balance_sheets", AIRLINE, "2025-03-31", "long_term_debt"),
        *(old["long_term_debt"][0], 2e9, "file", "restated.csv", 1),
    ]
    table = cli("diff").stdout
    for words in (f"{AIRLINE} balance_sheets 2025-03-31", "restated.csv", "→ 2,000,000,000", POINTER):
        assert words in table
    assert [row["new"] for row in parsed_csv(cli("diff", "--revisions", "--format", "csv"))] == [
        "2000000000.0"
    ]
    assert diff(2, 1)[1] == [revision]
    assert cli("replay", 1).returncode == 0


def test_an_amended_filing_revises_the_first_between_the_dates_around_it(diff, warehouse):
    old = report(warehouse, "2025-03-31")
    load(warehouse, batch(balance_sheets=old.assign(long_term_debt=2e10, filed="2025-06-16")))
    estimate_plainly(warehouse, start=date(2025, 6, 2))
    for sides in ((1, 2), ("2025-06-13", "2025-06-16")):
        [revision] = diff(*sides)[1]
        assert (revision["change"], revision["filed"]) == ("revised", "2025-06-16")
        assert (revision["old"], revision["new"]) == (old["long_term_debt"][0], 2e10)
    assert diff("2025-06-16", "2025-06-17")[1] == []


def test_between_dates_the_five_shares_add_up_and_a_new_report_is_named(diff, warehouse):
    changes, revisions = diff("2025-04-06", "2025-06-30")
    stored = query(warehouse, "FROM lgd_history WHERE as_of = '2025-04-04'").set_index("ticker")
    for ticker in (AIRLINE, BANK, CARMAKER):
        row = changes[ticker]
        assert (row["as_of_before"], row["as_of_after"]) == ("2025-04-04", "2025-06-30")
        assert shares(row) == pytest.approx(
            latest(ticker)["expected_lgd"] - stored["expected_lgd"][ticker], abs=1e-13
        )
    assert changes[NO_QUOTE]["change"] is None
    assert {(each["change"], each["date"]) for each in revisions} == {("added", "2025-03-31")}
    assert diff("2025-04-06") == (changes, revisions)


def test_a_corrected_quote_takes_the_whole_change_and_a_new_day_is_no_revision(diff, warehouse):
    quotes = {"ticker": CARMAKER, "date": ["2025-06-30", "2025-07-01"], "spread_bp": 400.0}
    load(warehouse, batch(cds=quotes))
    estimate_plainly(warehouse)
    changes, revisions = diff()
    assert abs(changes[CARMAKER]["change"]) > 1e-3
    assert changes[CARMAKER]["due_to_cds_quote"] == pytest.approx(changes[CARMAKER]["change"], abs=1e-12)
    assert [(each["kind"], each["date"], each["new"]) for each in revisions] == [("cds", "2025-06-30", 400)]


def test_the_effect_of_a_corrected_rate_is_named(cli, diff, warehouse):
    load(warehouse, batch(rates={"date": ["2025-06-30"], "rate_pct": 6.0}))
    estimate_plainly(warehouse)
    changes, [revision] = diff()
    assert max(abs(changes[ticker]["change"]) for ticker in (AIRLINE, BANK, CARMAKER)) > 1e-6
    for ticker in (AIRLINE, BANK, CARMAKER):
        row = changes[ticker]
        assert row["of_which_rate"] == pytest.approx(row["change"], abs=1e-11)
        assert shares(row, ["drift", "cds_quote"]) == pytest.approx(row["change"], abs=1e-12)
    assert (revision["kind"], revision["new"]) == ("rates", 6)
    assert "interest rate" in cli("diff").stdout


def test_an_experiment_is_set_against_base_with_its_settings_named(cli, diff, warehouse):
    estimate_plainly(warehouse, scenario="fast", model=ModelSettings(jump_rate=2, window=110))
    row = diff()[0][BANK]
    assert (row["run_id_before"], row["run_id_after"]) == (1, 2)
    assert row["due_to_jump_rate"] < -1e-3
    assert shares(row, [*FIVE, "jump_rate"]) == pytest.approx(row["change"], abs=1e-13)
    assert "window 127 → 110; jump_rate 1.0 → 2.0" in row["notes"]
    assert "Jump rate" in cli("diff", "--tickers", BANK.lower()).stdout


@pytest.mark.parametrize(
    ("version", "note"), [("'0.0.1'", "lastpassage 0.0.1 →"), ("package_version", "replay")]
)
def test_what_the_parameters_do_not_explain_is_its_own_share(diff, warehouse, version, note):
    estimate_plainly(warehouse)
    tamper("UPDATE lgd_distributions SET expected_lgd = expected_lgd - 0.01 WHERE run_id = 1")
    tamper(f"UPDATE runs SET package_version = {version} WHERE run_id = 1")
    row = diff()[0][BANK]
    assert (row["due_to_version"], shares(row)) == pytest.approx((0.01, 0), abs=1e-12)
    assert note in row["notes"]


def test_changed_statuses_and_absent_companies_are_listed(cli, warehouse):
    load(warehouse, batch(cds={"ticker": NO_QUOTE, "date": ["2025-06-30"], "spread_bp": 80.0}))
    estimate_plainly(warehouse, tickers=[NO_QUOTE, BANK])
    table = cli("diff", 1, 2).stdout
    assert f"{NO_QUOTE}, 2025-06-30: no_cds → ok" in table
    assert f"{AIRLINE}, 2025-06-30: ok → none" in table
    assert f"{NO_QUOTE} cds 2025-06-30 (5 years), added" in table
    assert AIRLINE not in cli("diff").stdout


def test_a_change_on_an_earlier_date_is_not_hidden(cli, warehouse):
    load(warehouse, batch(cds={"ticker": BANK, "date": ["2025-05-02"], "spread_bp": 300.0}))
    estimate_plainly(warehouse, start=date(2025, 5, 1))
    assert "differ on other dates: 1." in cli("diff", 1, 2).stdout
    [row] = parsed_csv(cli("diff", 1, 2, "--all-dates", "--format", "csv"))
    assert (row["ticker"], row["as_of_before"], row["as_of_after"]) == (BANK, "2025-05-02", "2025-05-02")
    assert "No result differs" in cli("diff", 2, 2, "--all-dates").stdout


def test_runs_are_compared_on_the_same_date_where_they_can_be(diff, warehouse):
    assert [diff()[0][BANK][f"as_of_{side}"] for side in ("before", "after")] == ["2025-06-27", "2025-06-30"]
    estimate_plainly(warehouse, as_of=date(2025, 5, 2))
    assert [diff(1, 2)[0][BANK][f"as_of_{side}"] for side in ("before", "after")] == ["2025-05-02"] * 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([1, 9], "no run 9"),
        ([BANK], "use --tickers"),
        (["2025-02-30"], "neither a run"),
        (["2020-01-01"], "No company has a result both"),
        (["--tickers", "SIM-BNK"], f"Did you mean {BANK}"),
        (["2025-05-02", "--scenario", "absent"], "Choose one of: base"),
        ([1, 1, "--scenario", "base"], "A run has its own"),
        (["2025-05-02", "--all-dates"], "Give runs"),
    ],
)
def test_bad_arguments_are_refused(cli, arguments, cause):
    assert_refused(cli("diff", *arguments), cause)


def test_every_kind_of_input_can_be_a_revision(cli, diff, warehouse):
    day = {"ticker": BANK, "date": ["2025-06-02"]}
    rival = batch("vendor", 5, equity=day | {"close": 1.0})
    load(warehouse, rival, batch(share_counts=day | {"shares": 2e9}, splits=day | {"ratio": 2.0}))
    load(warehouse, batch(equity={"ticker": BANK, "date": ["2025-06-03"], "close": 50.0}))
    estimate_plainly(warehouse)
    assert [(each["change"], each["kind"], each["date"], each["new"]) for each in diff()[1]] == [
        ("revised", "equity", "2025-06-03", 50),
        ("added", "share_counts", "2025-06-02", 2e9),
        ("added", "splits", "2025-06-02", 2),
    ]
    assert diff("--tickers", AIRLINE)[1] == []


def test_the_mixtures_change_is_split_among_its_own_causes(cli, diff, warehouse):
    row = diff("2025-04-30", "2025-06-30")[0][AIRLINE]
    assert row["mixture_lgd_after"] == latest(AIRLINE)["mixture_lgd"]
    causes = [
        row[f"mixture_due_to_{cause}"] for cause in ("sigma", "leverage", "debt_mix", "cds_quote", "rate")
    ]
    assert all(causes)
    assert sum(causes) == pytest.approx(row["mixture_lgd_after"] - row["mixture_lgd_before"], abs=1e-9)

    estimate_plainly(warehouse, model=ModelSettings(dispersion=1.5), scenario="wide")
    row = diff()[0][AIRLINE]
    assert row["change"] == pytest.approx(0, abs=1e-9)
    assert row["mixture_due_to_dispersion"] == pytest.approx(row["mixture_change"])
    assert abs(row["mixture_change"]) > 0.005
    assert row["notes"] == "dispersion 1.25 → 1.5"
    assert f"{100 * row['mixture_change']:+.2f}" in cli("diff").stdout.partition("By the mixture")[2]
