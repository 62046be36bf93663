import logging
import os
import time
from pathlib import Path

import pytest

from support import replies
from support.live_market import RESTATED_LONG_TERM_DEBT, LiveMarket, write_settings
from support.markets import assert_same_results, query
from support.prefect_calls import post
from support.services import CONTACT, ERROR_PAGE, GATEWAY_TIMEOUT, TOO_MANY, TRUNCATED, Answer

pytest_plugins = ["support.services"]

WAREHOUSE = Path("lastpassage.duckdb")
KEYS = {"FRED_API_KEY": "fred0secret0123456789", "LASTPASSAGE_TIINGO_API_KEY": "tiingo0secret0123456789"}


def count(table):
    return query(WAREHOUSE, f"SELECT count(*) AS n FROM {table}")["n"].item()


def test_three_troubled_days_end_as_one_clean_load(cli, services, prefect_api):
    market = LiveMarket(services)
    write_settings()
    days = {
        market.days[-3]: {replies.LISTINGS: [TOO_MANY], replies.FRED_CSV: [GATEWAY_TIMEOUT, GATEWAY_TIMEOUT]},
        market.holiday: {},
        market.split_day: {
            replies.FACTS: [TRUNCATED],
            replies.ICE: [ERROR_PAGE],
            replies.CHART: [TOO_MANY] * 2,
        },
        market.days[-1]: {replies.CHART: [TRUNCATED, ERROR_PAGE], replies.SERIES: [GATEWAY_TIMEOUT] * 2},
    }
    runs = []
    for day, faults in days.items():
        market.show(day)
        for path, answers in faults.items():
            services.fail(path, *answers)
        done = cli("refresh")
        assert done.returncode == 0, done
        assert not any(services.faults.values())
        runs.append(count("runs"))
    assert runs == [1, 1, 2, 3]
    assert cli("refresh", "--config", write_settings(Path("clean"))).returncode == 0

    clean = Path("clean") / WAREHOUSE
    assert_same_results(*(query(each, "FROM lgd_latest") for each in (WAREHOUSE, clean)), rtol=1e-7)
    # ICE gives one day's quotes, so the clean load can have no LGD before that day. The rest agrees.
    fits = "SELECT ticker, as_of, market_cap, long_term_debt, round(sigma, 7) FROM lgd_history"
    assert query(WAREHOUSE, f"{fits} ORDER BY ALL").equals(query(clean, f"{fits} ORDER BY ALL"))
    acme, bolt = query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker").itertuples()
    assert (acme.status, bolt.status, acme.as_of.date()) == ("ok", "ok", market.days[-1])
    assert acme.market_cap == pytest.approx(market.traded["ACME"].iloc[-1] * 4e8)
    assert (acme.long_term_debt, bolt.long_term_debt) == (RESTATED_LONG_TERM_DEBT, 1e10)
    assert count("lgd_versions WHERE flags LIKE '%jump%'") == 0
    assert count("equity_versions") == count("equity")
    assert "BOLT" in Path("lastpassage.html").read_text()


def test_a_new_user_then_the_inbox_and_a_missed_day(cli, services, prefect_api, monkeypatch):
    market = LiveMarket(services)
    market.show(market.days[-4])
    monkeypatch.setenv("LASTPASSAGE_HISTORY_DAYS", "200")
    cli("init", "--contact", CONTACT, "--tickers", "ACME")
    first = cli("refresh")
    assert first.returncode == 3
    assert "There is no CDS source" in first.stdout
    again = cli("refresh")
    assert (again.returncode, count("runs")) == (3, 1)
    assert "No result was added" in again.stdout

    cli("init", "--contact", CONTACT, "--tickers", "ACME", "--ice", "--force")
    market.show(market.days[-1])
    Path("inbox/cds.csv").write_text(f"ticker,date,spread_bp\nACME,{market.days[-1]},250\n")
    Path("inbox/bad.csv").write_text("ticker,date,spread_bp\nACME,yesterday,250\n")
    Path("lastpassage.html").unlink()
    Path("lastpassage.html").mkdir()
    done = cli("refresh")
    assert done.returncode == 3
    assert "a file was left in the inbox; the report was not written" in done.stdout
    assert "bad.csv" in cli("status").stdout
    assert 'set cds_code = "ACMEM"' in done.stdout
    assert sorted(path.as_posix() for path in Path("inbox").rglob("*.csv")) == [
        "inbox/bad.csv",
        "inbox/loaded/cds.csv",
    ]
    assert query(WAREHOUSE, "FROM lgd_latest")["market_spread_bp"].item() == 250
    caught_up = query(WAREHOUSE, "SELECT as_of FROM results WHERE run_id = 2 ORDER BY 1")["as_of"].dt.date
    assert list(caught_up) == market.days[-3:]


def test_failed_sources_are_recorded_and_no_key_gets_out(cli, services, prefect_api, monkeypatch, caplog):
    market = LiveMarket(services)
    write_settings()
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)
    monkeypatch.setenv("LASTPASSAGE_PRICES", "tiingo")
    market.show(market.days[-2])
    with caplog.at_level(logging.DEBUG):
        first = cli("refresh")
        market.show(market.days[-1])
        services.asked.clear()
        services.routes[replies.FRED_API] = lambda asked: Answer(
            {"error_message": f"Bad {asked.params}"}, 400
        )
        services.routes[f"{replies.TIINGO}BOLT/"] = lambda asked: Answer(asked.headers["Authorization"], 503)
        done = cli("refresh")
    assert (first.returncode, done.returncode) == (0, 3)
    assert "fred and tiingo failed" in done.stdout
    # Only the error that may pass was asked again.
    assert [len(services.requests(path)) for path in (replies.FRED_API, f"{replies.TIINGO}BOLT")] == [1, 3]
    latest = query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker")
    assert list(latest["status"]) == ["ok", "ok"]
    assert list(latest["flags"].str.contains("stale_price")) == [False, True]

    newest = {"flows": {"name": {"any_": ["lastpassage-refresh"]}}, "sort": "START_TIME_DESC", "limit": 1}
    newest["flow_runs"] = {"start_time": {"is_null_": False}}  # another test's schedule may have runs waiting
    [flow_run] = post(f"{prefect_api}/flow_runs/filter", **newest)
    assert flow_run["state"]["name"] == "Incomplete"
    # The messages that would have held the keys are everywhere, so the search below can fail.
    deadline = time.monotonic() + 60
    while b"Token [key]" not in prefect_files():
        assert time.monotonic() < deadline
        time.sleep(0.5)
    stored = "\n".join(query(WAREHOUSE, f"FROM {table}").to_csv() for table in ("fetches", "loads", "runs"))
    shown = first.stdout + first.stderr + done.stdout + done.stderr
    for text in (stored, shown, caplog.text, prefect_files().decode("latin-1")):
        assert "Token [key]" in text
        assert "0secret0" not in text
    assert b"0secret0" not in WAREHOUSE.read_bytes() + Path("lastpassage.html").read_bytes()


def prefect_files():
    return b"".join(path.read_bytes() for path in Path(os.environ["PREFECT_HOME"]).glob("prefect.db*"))


@pytest.mark.parametrize("command", ["refresh", "serve"])
def test_with_no_settings_nothing_is_fetched(cli, services, command):
    done = cli(command)
    assert (done.returncode, services.asked, WAREHOUSE.exists()) == (2, [], False)
    assert "lastpassage init" in done.stderr
