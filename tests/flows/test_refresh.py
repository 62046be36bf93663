"""The refresh as a flow. What needs no Prefect is tested with the gatherer, the moves and the notices."""

import logging
import time
from pathlib import Path

import pytest

from lastpassage.errors import InputError, WarehouseError
from support import replies
from support.live_market import LiveMarket, refresh_plainly, write_settings
from support.markets import query
from support.prefect_calls import post
from support.services import CONTACT, ERROR_PAGE, GATEWAY_TIMEOUT, NOTICES, TOO_MANY, TRUNCATED, Answer
from support.sharing import server_home

pytest_plugins = ["support.services"]

WAREHOUSE = Path("lastpassage.duckdb")
KEYS = {"FRED_API_KEY": "fred0secret0123456789", "LASTPASSAGE_TIINGO_API_KEY": "tiingo0secret0123456789"}


def test_a_rated_company_with_no_cds_source_gets_an_lgd_and_a_notice(cli, services, prefect_api, monkeypatch):
    market, notices = LiveMarket(services), services.take_notices(monkeypatch)
    monkeypatch.setenv("LASTPASSAGE_HISTORY_DAYS", "200")
    market.show(market.days[-4])
    assert cli("init", "--contact", CONTACT, "--ratings", "BOLT=BB+").returncode == 0
    assert cli("doctor").returncode == 0
    faults = {
        replies.TREASURY: [GATEWAY_TIMEOUT],
        replies.LISTINGS: [TOO_MANY],
        replies.FACTS: [TRUNCATED],
        replies.CHART: [TRUNCATED, ERROR_PAGE],
        replies.SERIES: [GATEWAY_TIMEOUT] * 2,
    }
    for path, answers in faults.items():
        services.fail(path, *answers)
    first = cli("refresh")
    assert (first.returncode, notices, any(services.faults.values())) == (0, [], False), first
    [before] = query(WAREHOUSE, "FROM lgd_latest").itertuples()
    assert (before.status, before.market_spread_bp, before.flags) == ("ok", 207, "proxy_spread")
    assert 0 < before.mixture_lgd < 1
    assert "BOLT" in Path("lastpassage.html").read_text()

    market.traded["BOLT"].iloc[-1] *= 0.72
    market.show(market.days[-1])
    second = cli("refresh")
    [after] = query(WAREHOUSE, "FROM lgd_latest").itertuples()
    [notice] = notices
    assert (second.returncode, notice["type"]) == (0, "info")
    assert ("To do" in second.stdout, cli("status").returncode) == (False, 0)
    assert notice["title"] == "lastpassage: LGD moved by 5 points or more for BOLT"
    for text in (notice["message"], second.stdout):
        assert f"paper {before.expected_lgd:.1%} to {after.expected_lgd:.1%}" in text
        assert f"mixture {before.mixture_lgd:.1%} to {after.mixture_lgd:.1%}" in text
    caught_up = query(WAREHOUSE, "SELECT as_of FROM results WHERE run_id = 2 ORDER BY 1")["as_of"].dt.date
    assert list(caught_up) == market.days[-3:]


def test_no_spread_nothing_new_one_retired_and_a_bad_address(cli, services, prefect_api, monkeypatch):
    LiveMarket(services)
    services.take_notices(monkeypatch)
    services.routes[NOTICES] = Answer("No such hook", 404)
    monkeypatch.setenv("LASTPASSAGE_HISTORY_DAYS", "30")
    cli("init", "--contact", CONTACT, "--tickers", "ACME,BOLT")
    refresh_plainly()
    assert cli("retire", "BOLT", "--reason", "Taken private").returncode == 0
    services.asked.clear()
    done = cli("refresh")
    assert (done.returncode, len(query(WAREHOUSE, "FROM runs"))) == (3, 1)
    assert all(
        words in done.stdout for words in ("No result was added", "the spread is from the share price")
    )
    assert "no LGD for 1 of the companies; the notice was not sent" in done.stdout
    assert "apprise -vv" in done.stderr
    assert not services.requests(f"{replies.CHART}BOLT")


def test_every_trouble_is_told_of_and_no_secret_gets_out(cli, services, prefect_api, monkeypatch, caplog):
    market, notices = LiveMarket(services), services.take_notices(monkeypatch)
    write_settings()
    for name, value in (KEYS | {"LASTPASSAGE_PRICES": "tiingo"}).items():
        monkeypatch.setenv(name, value)
    market.show(market.days[-2])
    with caplog.at_level(logging.DEBUG):
        refresh_plainly()
        market.show(market.days[-1])
        services.asked.clear()
        services.routes[replies.FRED_API] = lambda asked: Answer(
            {"error_message": f"Bad {asked.params}"}, 400
        )
        services.routes[f"{replies.TIINGO}BOLT/"] = lambda asked: Answer(asked.headers["Authorization"], 503)
        Path("inbox").mkdir()
        Path("inbox/cds.csv").write_text(f"ticker,date,spread_bp\nACME,{market.days[-1]},250\n")
        Path("inbox/bad.csv").write_text("ticker,date,spread_bp\nACME,yesterday,250\n")
        Path("lastpassage.html").mkdir()
        done = cli("refresh")
    [notice] = notices
    assert (done.returncode, notice["type"]) == (3, "failure")
    for text in (done.stdout, notice["message"]):
        assert "fred and tiingo failed; a file was left in the inbox; the report was not written" in text
        assert "bad.csv" in text
    assert 'set cds_code = "ACMEM"' in done.stdout
    assert "bad.csv" in cli("status").stdout
    left = sorted(path.as_posix() for path in Path("inbox").rglob("*.csv"))
    assert left == ["inbox/bad.csv", "inbox/loaded/cds.csv"]
    # Only the error that may pass was asked again.
    assert [len(services.requests(path)) for path in (replies.FRED_API, f"{replies.TIINGO}BOLT")] == [1, 3]
    latest = query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker")
    assert (list(latest["status"]), latest["market_spread_bp"][0]) == (["ok", "ok"], 250)
    assert list(latest["flags"].str.contains("stale_price")) == [False, True]

    of_this_test = {"flows": {"name": {"any_": ["lastpassage-refresh"]}}, "sort": "START_TIME_DESC"}
    runs = post(f"{prefect_api}/flow_runs/filter", **of_this_test)
    [flow_run] = (run for run in runs if run["parameters"].get("warehouse") == str(WAREHOUSE.absolute()))
    assert flow_run["state"]["name"] == "Incomplete"
    # The messages that would have held the keys are everywhere, so the search below can fail.
    deadline = time.monotonic() + 60
    while b"Token [key]" not in prefect_files():
        assert time.monotonic() < deadline
        time.sleep(0.2)
    stored = "\n".join(query(WAREHOUSE, f"FROM {table}").to_csv() for table in ("fetches", "loads", "runs"))
    shown = done.stdout + done.stderr
    for text in (stored, shown, caplog.text, notice["message"], prefect_files().decode("latin-1")):
        assert "Token [key]" in text
        assert "0secret0" not in text
    assert b"0secret0" not in WAREHOUSE.read_bytes()


def prefect_files():
    return b"".join(path.read_bytes() for path in server_home().glob("prefect.db*"))


def test_a_refresh_that_publishes_nothing_sends_one_notice(cli, services, prefect_api, monkeypatch):
    from lastpassage.flows import refresh as flow_module

    notices, config = services.take_notices(monkeypatch), write_settings(extra="ratng = 'BB'")
    assert cli("refresh").returncode == 2
    with pytest.raises(InputError):
        flow_module.refresh(str(config))
    assert [each["title"] for each in notices] == ["lastpassage: the refresh failed"] * 2
    assert all("Did you mean rating" in each["message"] for each in notices)

    def full_disk(warehouse):
        raise WarehouseError("The disk is full.")

    write_settings()
    monkeypatch.setattr(flow_module, "staged", full_disk)
    assert cli("refresh").returncode == 1
    assert [each["message"].splitlines()[0] for each in notices[2:]] == ["The disk is full."]


@pytest.mark.parametrize("command", ["refresh", "serve"])
def test_with_no_settings_nothing_is_fetched(cli, services, command):
    done = cli(command)
    assert (done.returncode, services.asked, WAREHOUSE.exists()) == (2, [], False)
    assert "lastpassage init" in done.stderr
