"""From a fund's file to its risk, against the stand-in services."""

import gzip
import json
import tomllib
from pathlib import Path

import pytest

from support import replies
from support.histories import assert_refused, parsed_json
from support.live_market import LiveMarket
from support.places import third_party
from support.services import CONTACT, GATEWAY_TIMEOUT

pytest_plugins = ["support.services"]

FUND = (
    "Name,Asset Class,Par Value,CUSIP\nACME MOTOR COMPANY MTN,Fixed Income,500,000000AA1\n"
    "ACME MOTOR CREDIT LLC,Fixed Income,200,111111AA1\nBOLT BROTHERS INC 144A,Fixed Income,300,222222AA1\n"
    "USD CASH,Cash,40,-\n"
)


def written():
    return tomllib.loads(Path("lastpassage.toml").read_text())


def test_the_three_commands(cli, services, prefect_api, monkeypatch):
    LiveMarket(services)
    monkeypatch.setenv("LASTPASSAGE_HISTORY_DAYS", "220")
    Path("fund.csv").write_text(FUND)
    started = cli("init", "--contact", CONTACT, "--holdings", "fund.csv")
    assert (started.returncode, written()["tickers"], len(services.asked)) == (0, ["ACME", "BOLT"], 1)
    assert "2 companies cover 80.0% of the par" in started.stdout
    assert cli("refresh").returncode == 0
    found = parsed_json(cli("risk", "fund.csv", "--format", "json", "--output", "risk.html"), 3)
    assert [each["spread_source"] for each in found["positions"]] == ["equity", None, "equity"]
    assert found["share_left_out"] == pytest.approx(0.2)

    settings = Path("lastpassage.toml")
    settings.write_text(
        settings.read_text().replace('# "ACME MOTOR CREDIT LLC" = ""', '"ACME MOTOR CREDIT LLC" = "ACME"')
    )
    assert cli("risk", "fund.csv").returncode == 0
    assert "cover 100.0%" in cli("init", "--holdings", "fund.csv", "--force").stdout
    assert written()["files"]["tickers"]["ACME MOTOR CREDIT LLC"] == "ACME"


def test_only_an_issuers_own_common_shares_are_taken(cli, services):
    listed = {
        "AA-PB": (1, "ALPHA CORP"),
        "AA": (1, "ALPHA CORP"),
        "BRK-B": (2, "BETA INC"),
        "BRK-A": (2, "BETA INC"),
        "GGE-PM": (3, "GAMMA EDISON Co"),
        "DPJA": (4, "DELTA POWER CO"),
        "ELC": (5, "EPSILON LOUISIANA, LLC"),
        "ZTGEY": (6, "Zeta Bank,N.A./ADR"),
        "ETAC": (7, "ETA INC"),
        "ETAD": (7, "ETA INC"),
        **dict.fromkeys(("AMX", "MLPX", "BDCY"), (8, "THETA AG")),
    }
    services.routes[replies.LISTINGS] = replies.listings(**listed)
    Path("fund.csv").write_text("Name,Par\n" + "".join(f'"{name}",1\n' for _, name in listed.values()))
    assert cli("init", "--contact", CONTACT, "--holdings", "fund.csv").returncode == 0
    assert written()["tickers"] == ["AA", "BRK-B"]


def test_a_file_with_tickers_needs_no_request(cli, services):
    Path("book.csv").write_text("ticker,exposure\nF,1\nDAL,2\n")
    assert cli("init", "--holdings", "book.csv", "--tickers", "KSS").returncode == 0
    assert (written()["tickers"], services.asked) == (["KSS", "DAL", "F"], [])


def test_nothing_is_written_without_the_secs_list(cli, services):
    Path("fund.csv").write_text(FUND)
    assert_refused(cli("init", "--holdings", "fund.csv"), "--contact")
    services.fail(replies.LISTINGS, GATEWAY_TIMEOUT)
    failed = cli("init", "--contact", CONTACT, "--holdings", "fund.csv")
    assert (failed.returncode, "answered 504" in failed.stderr) == (1, True)
    assert not Path("lastpassage.toml").exists()


def test_names_cover_three_quarters_of_a_real_fund(cli, services):
    listed = third_party("replies") / "sec_company_tickers.json.gz"
    services.routes[replies.LISTINGS] = json.loads(gzip.decompress(listed.read_bytes()))
    done = cli("init", "--contact", CONTACT, "--holdings", third_party("holdings") / "ishares_lqd.csv")
    assert "companies cover 75." in done.stdout
    assert {"JPM", "GOOGL", "CMCSA", "BRK-B", "F", "OBDC"} <= set(written()["tickers"])
    assert not {"ELC", "GPJA", "SCE-PM", "JTGEY", "TMUS", "MDT", "ETN", "AON", "OWL", "AMNA"} & set(
        written()["tickers"]
    )
