"""The ordinary slips, and the way back from each."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.settings import ModelSettings, load_settings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.standing.settings import current_settings
from support.markets import DAYS, assert_same_results, batch, correct, estimate_plainly, load, market, query
from support.places import third_party
from support.sharing import built_once

WAREHOUSE = Path("lastpassage.duckdb")
AIRLINE, BANK, BUILDER = "SIM-AIRLINE", "SIM-BANK", "SIM-BUILDER"
WHOLE = market()
WRONG_DEBT = batch(
    balance_sheets={
        "ticker": BANK,
        "period_end": ["2025-04-01"],
        "short_term_debt": 1e8,
        "long_term_debt": 9e8,
    }
)


@built_once
def estimated(path):
    load(path, WHOLE)
    estimate_plainly(path, start="2025-06-23")


@pytest.fixture
def before():
    """Load 1 and run 1, of six days, in the working folder. Gives its `lgd_latest`."""
    estimated(WAREHOUSE)
    return latest()


def latest():
    return query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker")


def outdated(view="lgd_history"):
    rows = query(WAREHOUSE, f"SELECT ticker, as_of::VARCHAR FROM {view} WHERE outdated ORDER BY ALL")
    return [tuple(row) for row in rows.values]


def of(ticker, new_name=None, since="1900"):
    """One company's rows, perhaps under another ticker."""
    tables = {
        kind: rows[(rows["ticker"] == ticker) & (rows.get("date", rows.get("filed")) >= since)]
        for kind, rows in WHOLE.tables.items()
        if "ticker" in rows
    }
    return replace(
        WHOLE, tables={kind: rows.assign(ticker=new_name or ticker) for kind, rows in tables.items()}
    )


def assert_all_replay(cli):
    for run_id in query(WAREHOUSE, "FROM runs")["run_id"]:
        assert cli("replay", run_id).returncode == 0
    assert cli("check").returncode == 0


def test_deltas_debt_under_fords_ticker(cli, prefect_api):
    def ford():
        return latest().set_index("ticker").loc["F"]

    cli("run", "--data", third_party("paper_windows"))
    Path("slip.csv").write_text(
        "ticker,period_end,short_term_debt,long_term_debt\nF,2025-04-01,2938000000,12886000000"
    )
    slip = cli("run", "--data", "slip.csv", "--tickers", "F")
    assert "lastpassage withdraw 5 --kind balance_sheets --ticker F --date 2025-04-01" in slip.stderr
    assert (round(ford()["expected_lgd"], 3), ford()["flags"]) == (0.999, "debt_jump")
    assert cli("withdraw", 5).returncode == cli("run", "--outdated").returncode == 0
    assert (round(ford()["expected_lgd"], 3), ford()["flags"]) == (0.519, "")


def test_a_wrong_balance_sheet_is_warned_of_withdrawn_and_redone(cli, prefect_api, before):
    [summary] = load(WAREHOUSE, WRONG_DEBT)
    [warning] = summary.warnings
    assert f"withdraw 2 --kind balance_sheets --ticker {BANK} --date 2025-04-01" in warning
    estimate_plainly(WAREHOUSE)
    assert "debt_jump" in latest()["flags"][1]

    done = cli("withdraw", 2, "--reason", "[red]not the bank's")
    assert f"1 row of balance sheets for {BANK}, 2025-04-01" in done.stdout
    assert "lastpassage run --outdated" in done.stdout
    # The results from before the slip hold again.
    assert outdated("lgd_versions") == outdated("lgd_latest") == [(BANK, "2025-06-30")]
    assert "1 of 1 rows" in cli("run", "--outdated").stdout
    assert_same_results(latest(), before)
    assert "Every result is up to date" in cli("run", "--outdated").stdout
    assert "[red]not the bank's" in cli("changes").stdout
    assert [row["rows_withdrawn"] for row in json.loads(cli("loads", "--format", "json").stdout)] == [0, 1]
    assert "2025-04-01, withdrawn; was load 2" in cli("diff", 2, 3).stdout
    assert_all_replay(cli)


def test_a_stray_quote_takes_the_day_that_it_chose_with_it(cli):
    quotes = WHOLE.tables[Kind.CDS].query("date <= '2025-06-10'")
    load(WAREHOUSE, replace(WHOLE, tables={**WHOLE.tables, Kind.CDS: quotes}))
    [stray] = load(WAREHOUSE, batch(cds={"ticker": BANK, "date": ["2025-06-27"], "spread_bp": 4000.0}))
    assert "threefold" in stray.warnings[0]
    estimate_plainly(WAREHOUSE)
    load(WAREHOUSE, batch(rates={"date": ["2025-06-27"], "rate_pct": 5.5}))
    estimate_plainly(WAREHOUSE, outdated=True)
    assert f"{BANK}: was LGD" in cli("withdraw", 2).stdout
    estimate_plainly(WAREHOUSE, outdated=True)
    assert set(latest()["as_of"].astype(str)) == {"2025-06-10"}
    assert len(latest()) == 3
    cli("undo", 1)
    assert str(latest()["as_of"][1].date()) == "2025-06-27"


def test_a_spike_between_stored_quotes_is_warned_of(before):
    [spike] = load(WAREHOUSE, batch(cds={"ticker": BANK, "date": ["2025-06-11"], "spread_bp": 9000.0}))
    [warning] = spike.warnings
    assert "comes straight back" in warning
    assert "9,000 bp on 2025-06-11" in warning
    [mended] = load(WAREHOUSE, of(BANK))
    assert (mended.added, mended.warnings) == (1, ())


def test_a_part_of_a_load_is_withdrawn_and_the_rest_stays(cli, before):
    options = ("--ticker", "sim-bank", "--kind", "equity", "--from", "2025-06-26")
    assert "3 rows of equity" in cli("withdraw", 1, *options, "--dry-run").stdout
    assert query(WAREHOUSE, "FROM changes").empty
    cli("withdraw", 1, *options)
    assert len(query(WAREHOUSE, "FROM equity")) == len(WHOLE.tables[Kind.EQUITY]) - 3
    assert latest()["as_of"].astype(str).tolist() == ["2025-06-30", "2025-06-25", "2025-06-30"]
    assert outdated() == []
    cli("undo", 1)
    assert_same_results(latest(), before)
    assert "Change 3: withdraw 1 --ticker SIM-BANK --kind equity --from 2025-06-26" in cli("undo", 2).stdout


def test_a_withdrawn_value_comes_back_only_by_hand(cli, before):
    fetched = replace(WRONG_DEBT, source="sec", priority=1)
    load(WAREHOUSE, WRONG_DEBT, fetched)
    cli("withdraw", 2)
    cli("withdraw", 3)
    for again in load(WAREHOUSE, WRONG_DEBT, fetched):
        assert again.added == 0
        assert "Left out 1 withdrawn row" in again.warnings[0]
    mended = batch(
        "sec", 1, balance_sheets=WRONG_DEBT.tables[Kind.BALANCE_SHEETS].assign(long_term_debt=8e11)
    )
    assert load(WAREHOUSE, mended)[0].added == 1
    [by_hand] = load(WAREHOUSE, replace(WRONG_DEBT, by_hand=True))
    assert by_hand.added == 1
    assert "brings back 1 withdrawn row" in by_hand.warnings[0]


def test_a_withdrawn_figure_does_not_live_on_in_a_row_that_it_filled(cli):
    def report(**figures):
        return batch(balance_sheets={"ticker": "A", "period_end": ["2025-03-31"], **figures})

    def figures():
        return query(WAREHOUSE, "SELECT long_term_debt, shares FROM balance_sheets").values.tolist()

    load(WAREHOUSE, report(long_term_debt=1.0), report(long_term_debt=99.0), report(shares=5.0))
    cli("withdraw", 2)
    assert figures() == [[1, 5]]
    cli("undo", 1)
    assert figures() == [[99, 5]]


@pytest.mark.parametrize(
    "dates, advice",
    [
        (("--as-of", "2026-06-09"), "The last date with data is 2025-06-30"),
        (("--as-of", "2015-06-09"), "the first 2024-06-03"),
        (("--from", "2026-06-01", "--as-of", "2026-06-09"), "the last is 2025-06-30"),
    ],
)
def test_a_slip_in_the_year_is_refused(cli, before, dates, advice):
    stored = WAREHOUSE.read_bytes()
    done = cli("run", *dates)
    assert (done.returncode, WAREHOUSE.read_bytes()) == (2, stored)
    assert advice in done.stderr


def test_a_run_on_the_wrong_day_is_named_and_voided(cli, prefect_api, before):
    load(WAREHOUSE, batch(equity={"ticker": BANK, "date": ["2026-06-09"], "close": 50.0}))
    estimate_plainly(WAREHOUSE, as_of="2026-06-09")
    assert latest()["status"][0] == "no_equity"
    assert "`lastpassage void 2`" in cli("run", "--tickers", AIRLINE).stdout
    assert f"{AIRLINE}: was no_equity on 2026-06-09; now LGD" in cli("void", 2).stdout
    assert_same_results(latest(), before)
    assert query(WAREHOUSE, "SELECT DISTINCT run_id FROM lgd_versions WHERE voided").values.tolist() == [[2]]
    assert query(WAREHOUSE, "FROM lgd_history WHERE run_id = 2").empty
    assert "void" in cli("runs").stdout.splitlines()[3]
    assert_all_replay(cli)
    cli("undo", 1)
    assert latest()["status"][0] == "no_equity"


def test_a_restatement_marks_the_days_after_its_filing_and_no_others(cli, before):
    estimate_plainly(
        WAREHOUSE, as_of="2025-06-23", scenario="late", model=ModelSettings(debt_timing="hindsight")
    )
    restated = WHOLE.tables[Kind.BALANCE_SHEETS].query(
        "ticker == @BANK and period_end.between('2025-03-01', '2025-03-31')"
    )
    restated = restated.assign(
        filed=pd.Timestamp("2025-06-26"), long_term_debt=restated["long_term_debt"] * 2
    )
    load(WAREHOUSE, batch(balance_sheets=restated))
    estimate_plainly(WAREHOUSE)
    assert outdated() == [(BANK, "2025-06-23"), (BANK, "2025-06-26"), (BANK, "2025-06-27")]
    assert (
        query(WAREHOUSE, "FROM lgd_history WHERE outdated AND as_of = '2025-06-23'")["scenario"][0] == "late"
    )
    done = cli("status")
    assert "2 earlier outdated" in done.stdout
    assert f"{BANK}: results outdated" in done.stdout
    assert (
        json.loads(cli("status", "--format", "json").stdout)["companies"][BANK]["result"]["n_outdated"] == 2
    )
    assert estimate_plainly(WAREHOUSE, outdated=True, as_of="2025-06-26").n_results == 1
    assert estimate_plainly(WAREHOUSE, outdated=True).n_results == 1
    assert "outdated" not in cli("status").stdout


def test_news_marks_nothing(before):
    day = {"date": ["2025-07-01"]}
    load(
        WAREHOUSE,
        batch(equity={"ticker": BANK, **day, "close": 1.0}, rates={**day, "rate_pct": 9.0}),
        batch(cds={"ticker": BANK, **day, "spread_bp": 70.0}, companies={"ticker": [BANK], "rating": "A"}),
        batch("yahoo", 1, equity={"ticker": BANK, "date": DAYS[-5:], "close": 1.0}),
        batch(equity={"ticker": BANK, "date": DAYS[:1], "close": 1.0}),
    )
    assert outdated("lgd_versions") == []


@pytest.mark.parametrize(
    "rows",
    [
        {"cds": {"ticker": BANK, "date": ["2025-06-30"], "tenor": 4.0, "spread_bp": 60.0}},
        {"balance_sheets": {"ticker": BANK, "period_end": ["2025-03-31"], "secured_debt": 1e10}},
    ],
)
def test_what_only_our_additions_use_marks_a_result_too(before, rows):
    load(WAREHOUSE, batch(**rows))
    assert outdated("lgd_latest") == [(BANK, "2025-06-30")]


def test_a_rating_or_its_spread_marks_the_results_that_rest_on_it(cli):
    def spread(bp):
        return batch("fred", 1, rating_spreads={"rating": "BBB", "date": ["2025-06-30"], "spread_bp": bp})

    def from_settings(rating):
        return batch("settings", -1, companies={"ticker": [BANK], "rating": rating})

    load(
        WAREHOUSE,
        replace(WHOLE, tables={**WHOLE.tables, Kind.CDS: WHOLE.tables[Kind.CDS][:0]}),
        spread(110.0),
    )
    estimate_plainly(WAREHOUSE)
    for rows, source in (
        (from_settings("BBB"), "rating"),
        (spread(140.0), "rating"),
        (from_settings(None), "equity"),
    ):
        load(WAREHOUSE, rows)
        assert outdated() == [(BANK, "2025-06-30")]
        assert estimate_plainly(WAREHOUSE, outdated=True).latest["spread_source"].tolist() == [source]
    assert f"{BANK} companies, added by load 3" in cli("diff", 1, 2).stdout
    assert f"{BANK} rating_spreads 2025-06-30, revised by load 4" in cli("diff", 2, 3).stdout


def test_a_rename_keeps_history_results_and_grids(cli, before):
    assert cli("rename", BANK, "new.b").returncode == 0
    renamed = before.assign(ticker=before["ticker"].replace(BANK, "NEW-B"))
    assert_same_results(latest(), renamed)
    assert len(query(WAREHOUSE, "FROM lgd_history WHERE ticker = 'NEW-B'")) == 6
    grids = """FROM lgd_latest AS row JOIN term_structures AS grid
        ON (grid.run_id, grid.ticker, grid.as_of) = (row.run_id, row.stored_ticker, row.as_of)"""
    assert len(query(WAREHOUSE, f"{grids} WHERE row.ticker = 'NEW-B'")) == 6
    assert estimate_plainly(WAREHOUSE, pending=True, start="2025-06-23").run_id is None
    assert "renamed by change 1. Ask for NEW-B" in cli("run", "--tickers", BANK).stderr
    [again] = load(WAREHOUSE, WHOLE)
    assert again.added == 0
    assert "count as NEW-B's" in again.warnings[0]
    assert cli("withdraw", 1, "--ticker", "NEW-B", "--date", "2025-06-02", "--dry-run").returncode == 0
    assert_all_replay(cli)
    cli("undo", 1)
    assert_same_results(latest(), before)


def test_ingest_follows_a_rename_and_says_what_it_brings_back_and_outdates(cli, prefect_api, before):
    Path("lastpassage.toml").write_text('[files.tickers]\n"BNK US" = "SIM-BANK"')
    Path("quote.csv").write_text("ticker,date,spread_bp\nBNK US,2025-06-27,77")
    load(WAREHOUSE, batch(cds={"ticker": BANK, "date": ["2025-06-27"], "spread_bp": 77.0}))
    cli("withdraw", 2)
    cli("rename", BANK, "NEW")
    said = cli("ingest", "quote.csv").stdout
    assert "brings back 1 withdrawn row of cds" in said
    assert "1 result is outdated (NEW; 2025-06-27)" in said
    [described] = load(WAREHOUSE, batch(companies={"ticker": [BANK], "sector": "Banks"}))
    assert "start another company" in described.warnings[0]


def test_corrections_outlast_a_compaction(cli, before):
    cli("withdraw", 1, "--kind", "rates", "--date", "2025-06-30")
    cli("rename", BANK, "NEW")
    cli("retire", AIRLINE)
    corrected = latest()
    assert cli("compact", "--density-days", 0).returncode == 0
    assert latest().equals(corrected)
    assert outdated("lgd_latest") == [("NEW", "2025-06-30"), (BUILDER, "2025-06-30")]


def test_a_company_that_became_two_is_joined_again(cli, before):
    cli("withdraw", 1, "--ticker", BANK, "--from", "2025-06-26")
    load(WAREHOUSE, of(BANK, "NEW", since="2025-06-26"))
    estimate_plainly(WAREHOUSE, as_of="2025-06-30")
    assert latest()["status"][0] != "ok"
    cli("rename", BANK, "NEW")
    assert latest()["ticker"].tolist() == ["NEW", AIRLINE, BUILDER]
    estimate_plainly(WAREHOUSE, outdated=True)
    joined = latest().assign(ticker=[BANK, AIRLINE, BUILDER], stored_ticker=[BANK, AIRLINE, BUILDER])
    assert_same_results(joined, before)
    assert query(WAREHOUSE, "SELECT ticker, as_of FROM lgd_history GROUP BY ALL HAVING count(*) > 1").empty
    assert_all_replay(cli)


def test_a_reused_symbol_inherits_nothing(cli, before):
    cli("rename", BANK, "B1")
    cli("rename", "B1", "B2")
    [reused] = load(WAREHOUSE, of(BUILDER, BANK))
    assert "start another company" in reused.warnings[0]
    assert query(WAREHOUSE, "FROM lgd_versions WHERE ticker = ?", [BANK]).empty
    assert outdated() == []
    estimate_plainly(WAREHOUSE)
    lgd, was = (rows.set_index("ticker")["expected_lgd"] for rows in (latest(), before))
    assert (lgd["B2"], lgd[BANK]) == pytest.approx((was[BANK], was[BUILDER]))
    assert "Undo that one first" in cli("undo", 1).stderr
    cli("undo", 2)
    assert "would be mixed" in cli("undo", 1).stderr
    assert_all_replay(cli)


OWN_CODES = '[companies.SIM-BANK]\ncik = 7\ncds_code = "BNK"\n[files.tickers]\n"BNK US" = "SIM-BANK"\n'


@pytest.mark.parametrize(
    "later, tickers, ciks",
    [
        (f'tickers = ["SIM-BANK"]\n{OWN_CODES}', ["NEW"], {"NEW": 7}),
        ('tickers = ["NEW"]\n', ["NEW"], {"NEW": 7}),
        (f'tickers = ["SIM-BANK"]\n{OWN_CODES.replace("7", "8")}', ["NEW"], {"NEW": 8}),
        (f'tickers = ["NEW", "SIM-BANK"]\n{OWN_CODES}', ["NEW", BANK], {"NEW": 7, BANK: None}),
        ('tickers = ["NEW", "SIM-BANK"]\n[companies.SIM-BANK]\ncik = 9', ["NEW", BANK], {"NEW": 7, BANK: 9}),
        ('tickers = ["NEW"]\n[companies.NEW]\ncik = 5', ["NEW"], {"NEW": 5}),
    ],
)
def test_vendor_codes_follow_the_company_and_not_the_symbol(cli, before, later, tickers, ciks):
    Path("lastpassage.toml").write_text(f'tickers = ["SIM-BANK"]\n{OWN_CODES}')
    cli("rename", BANK, "NEW")
    Path("lastpassage.toml").write_text(later)
    with open_warehouse(WAREHOUSE) as connection:
        settings = current_settings(connection, load_settings())
    assert settings.tickers == tickers
    assert {name: company.cik for name, company in settings.companies.items()} == ciks
    assert settings.files.tickers == ({"BNK US": "NEW"} if "BNK US" in later else {})


def test_a_retired_company_is_left_alone_and_keeps_its_history(cli, before):
    Path("lastpassage.toml").write_text(f'tickers = ["{BANK}", "{BUILDER}"]')
    assert cli("retire", "sim-bank").returncode == 0
    assert latest()["ticker"].tolist() == [AIRLINE, BUILDER]
    assert BANK not in set(query(WAREHOUSE, "FROM lgd_latest_fitted")["ticker"])
    assert len(query(WAREHOUSE, "FROM lgd_history WHERE ticker = ?", [BANK])) == 6
    assert list(json.loads(cli("status", "--format", "json").stdout)["companies"]) == [BUILDER]
    assert "lastpassage undo 1" in cli("run", "--tickers", BANK).stderr
    assert estimate_plainly(WAREHOUSE).latest["ticker"].tolist() == [AIRLINE, BUILDER]
    # Its symbol can go to another company once it has been moved aside.
    assert f"rename {BANK} {BANK}-OLD" in cli("rename", BUILDER, BANK).stderr
    assert cli("rename", BANK, "SOLD").returncode == cli("rename", BUILDER, BANK).returncode == 0
    assert latest()["stored_ticker"].tolist() == [AIRLINE, BUILDER]


def test_a_ticker_is_text_in_the_views(before):
    odd = "O'X\"; --{0}"
    correct(WAREHOUSE, "rename", ticker=BANK, new_ticker=odd)
    correct(WAREHOUSE, "rename", ticker=odd, new_ticker=f"{odd}2")
    assert f"{odd}2" in set(latest()["ticker"]) & set(query(WAREHOUSE, "FROM equity")["ticker"])
    correct(WAREHOUSE, "retire", ticker=f"{odd}2")
    assert len(latest()) == 2


@pytest.mark.parametrize(
    "command, advice",
    [
        ("withdraw 9", "no load 9; the newest is 1"),
        ("withdraw 1 --ticker NOPE", "has no row of NOPE"),
        ("withdraw 1 --kind rates --ticker SIM-BANK", "has no such row"),
        ("withdraw 1 --from 2025-02-01 --to 2025-01-01", "Swap them"),
        ("withdraw 1 --date 2025-02-03 --to 2025-03-03", "Give --date, or else"),
        ("withdraw 1 --ticker ,", "--ticker is empty"),
        ("withdraw 1 --warehouse typo.duckdb", "no warehouse here"),
        ("void 2", "no run 2"),
        ("rename SIM-BNAK X", "Did you mean SIM-BANK"),
        ("rename SIM-BANK sim-bank", "cannot be the new symbol"),
        ("rename SIM-BANK SIM-AIRLINE", "look like two companies"),
        ("retire SIM-BNAK", "Did you mean SIM-BANK"),
        ("undo 1", "nothing has been corrected"),
    ],
)
def test_a_correction_that_makes_no_sense_is_exit_2_and_changes_nothing(cli, before, command, advice):
    stored = WAREHOUSE.read_bytes()
    done = cli(*command.split())
    assert (done.returncode, done.stdout, WAREHOUSE.read_bytes()) == (2, "", stored)
    assert advice in done.stderr


@pytest.mark.parametrize("command", ["withdraw 1 --kind rates", "void 1", "retire SIM-BANK"])
def test_nothing_is_corrected_or_undone_twice(cli, before, command):
    codes = [cli(*words.split()).returncode for words in (command, command, "undo 1", "undo 1")]
    assert codes == [0, 2, 0, 2]
    assert_same_results(latest(), before)
    [first, undo] = json.loads(cli("changes", "--format", "json").stdout)
    assert (first["undone_by"], undo["undone_change_id"]) == (2, 1)
    assert first["changed_by"]


def test_loads_finds_the_load_that_gave_a_row(cli, before):
    load(WAREHOUSE, WRONG_DEBT)
    found = cli(
        "loads", "--ticker", BANK, "--kind", "balance_sheets", "--date", "2025-04-01", "--format", "json"
    )
    assert [(row["load_id"], row["tickers"]) for row in json.loads(found.stdout)] == [(2, BANK)]
    assert "No load has such a row" in cli("loads", "--ticker", "NOPE").stderr
