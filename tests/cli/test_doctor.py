import json
from pathlib import Path

import pytest

from support import replies
from support.live_market import LiveMarket, write_settings
from support.markets import batch, load
from support.services import CONTACT, GATEWAY_TIMEOUT, Answer
from support.workspace import Workspace

pytest_plugins = ["support.services"]

WAREHOUSE = Path("lastpassage.duckdb")


@pytest.fixture
def market(services):
    return LiveMarket(services)


def examined(cli, *options):
    done = cli("doctor", "--format", "json", *options)
    found = json.loads(done.stdout)
    assert done.returncode == (0 if found["healthy"] else 3)
    found["to do"] = " ".join(each["text"] for each in found["advice"] if each["urgent"])
    return found


def cells(text, *start):
    rows = ([cell.strip() for cell in line.split("  ") if cell.strip()] for line in text.splitlines())
    return next(row for row in rows if tuple(row[: len(start)]) == start)[len(start) :]


def test_each_source_is_tried_once_and_each_company_is_matched(cli, services, market):
    write_settings(extra='rating = "BB+"')
    before = set(Path().rglob("*"))
    done = cli("doctor")
    last, shown = market.days[-1], done.stdout
    assert done.returncode == 0
    for source in ("fred", "treasury"):
        assert cells(shown, "rates", source) == ["ok", f"{last}: rate_pct {market.yields[last]:g}"]
    assert cells(shown, "rating_spreads", "fred") == ["ok", f"{last}: BB spread_bp 207"]
    assert cells(shown, "prices", "yahoo") == ["ACME", "ok", f"{last}: close {market.traded['ACME'][last]:g}"]
    assert cells(shown, "prices", "tiingo") == ["ACME", "not covered"]
    assert "long_term_debt 9,900,000,000" in cells(shown, "debt", "sec")[-1]
    assert cells(shown, "ACME") == ["1", "ACME MOTOR CO", "ACMEM", "ice, else the share price"]
    assert cells(shown, "BOLT") == [
        "2",
        "Bolt Brothers, Inc.",
        "BOLTF",
        "ice, else rating BB+, else the share price",
    ]
    assert 'set cds_code = "ACMEM"' in shown
    assert [len(services.requests(path)) for path in (replies.LISTINGS, replies.FACTS, replies.ICE)] == [
        1
    ] * 3
    assert not any("BOLT" in asked.path for asked in services.asked)
    assert int(services.requests(replies.CHART)[-1].params["period1"]) > replies.epoch(market.days[-10])
    assert set(Path().rglob("*")) == before


def test_each_failure_has_its_cure_and_a_source_that_is_down_is_left_alone(cli, services, market):
    write_settings()
    services.routes[replies.LISTINGS] = Answer("<html>Undeclared automated tool</html>", 403)
    services.routes[replies.FRED_CSV] = services.routes[replies.ICE] = GATEWAY_TIMEOUT
    found = examined(cli)
    failed = [(each["source"], each["input"]) for each in found["sources"] if each["finding"] == "failed"]
    assert failed == [("fred", "rates"), ("sec", "debt"), ("sec", "shares"), ("ice", "cds")]
    assert "The SEC answered 403. Check that contact" in found["to do"]
    assert "FRED_API_KEY, its API is asked instead. A refresh would try again" in found["to do"]
    assert "An LGD needs one" not in found["to do"]
    assert [len(services.requests(path)) for path in (replies.LISTINGS, replies.FRED_CSV, replies.ICE)] == [
        1
    ] * 3


def test_a_company_with_no_spread_or_no_listing_is_something_to_do(cli, services, market, monkeypatch):
    monkeypatch.setenv("LASTPASSAGE_EQUITY_SPREAD", "false")
    cli("init", "--contact", CONTACT, "--tickers", "ACME,BOLT,TYPO", "--ratings", "ACME=A")
    load(WAREHOUSE, batch(cds={"ticker": "BOLT", "date": [market.days[-1]], "spread_bp": 90.0}))
    services.routes[replies.FRED_CSV] = replies.fred(
        DGS5={market.days[-1]: 4}, BAMLC0A3CA={market.days[-1]: 1}
    )
    found = examined(cli)
    assert [each["spread_from"] for each in found["companies"]] == [["rating A"], ["your files"], []]
    assert "under [companies.TYPO]" in found["to do"]
    assert "does not list TYPO" in found["companies"][2]["notes"][0]
    assert not services.requests(replies.ICE)
    assert examined(cli, "--tickers", "acme,bolt")["healthy"]
    assert "Yahoo has no data for TYPO" in examined(cli, "--tickers", "TYPO")["to do"]


def test_lsegs_contract_is_shown(cli, services, monkeypatch):
    Workspace(services, monkeypatch)
    Path("lastpassage.toml").write_text(
        'tickers = ["ACME"]\ncompanies.ACME.ric = "ACME.N"\n'
        '[sources]\nrates = []\nprices = []\ndebt = []\nshares = []\ncds = ["lseg"]'
    )
    found = examined(cli)
    assert found["companies"][0]["cds_code"] == "ACME5YUSAX=R"
    assert found["sources"][0]["text"] == "2026-03-19: spread_bp 133"


def test_what_would_stop_a_refresh_is_told_too(cli, market):
    write_settings()
    WAREHOUSE.write_text("my notes")
    assert str(WAREHOUSE) in examined(cli)["to do"]


def test_saved_replies_hold_no_key_token_or_contact(cli, services, market, monkeypatch):
    write_settings()
    monkeypatch.setenv("FRED_API_KEY", "fred0secret0")
    monkeypatch.setenv("TIINGO_API_KEY", "tiingo0secret0")
    services.routes[replies.FRED_API] = lambda asked: Answer({"error_message": f"Bad {asked.params}"}, 400)
    services.routes[f"{replies.TIINGO}ACME/"] = lambda asked: Answer(asked.headers["Authorization"], 503)
    services.routes[f"{replies.FACTS}CIK0000000001"] = lambda asked: Answer(asked.headers["User-Agent"], 400)
    done = cli("doctor", "--save", "bug/report")
    saved = {path.name: path.read_text() for path in Path("bug/report").iterdir()}
    index = json.loads(saved["doctor.json"])
    assert {each["file"] for each in index["requests"]} == set(saved) - {"doctor.json"}
    [board] = (each["file"] for each in index["requests"] if replies.ICE in each["request"])
    assert json.loads(saved[board]) == services.routes[replies.ICE]
    everything = "\n".join(saved.values())
    assert all(text in everything for text in ("Token [key]", "api_key=[key]", "[contact]", replies.CHART))
    assert not any(text in everything for text in ("0secret0", "made-up-crumb", CONTACT))
    assert "0secret0" not in done.stdout + done.stderr

    services.asked.clear()
    again = cli("doctor", "--save", "bug/report")
    assert (again.returncode, services.asked, "not empty" in again.stderr) == (2, [], True)


def test_the_address_for_notices_is_checked_and_used_only_on_request(cli, services, monkeypatch):
    Path("lastpassage.toml").write_text(
        'tickers = ["ACME"]\ncompanies.ACME.assumed_spread_bp = 150\n'
        "[sources]\nrates = []\nprices = []\ndebt = []\nshares = []"
    )
    assert cli("doctor", "--notify").returncode == 2
    monkeypatch.setenv("LASTPASSAGE_NOTICE_URL", "nonsense://0secret0")
    found = examined(cli)
    assert "not an address that Apprise knows" in found["to do"]
    assert "0secret0" not in json.dumps(found)
    notices = services.take_notices(monkeypatch)
    assert (examined(cli)["healthy"], notices) == (True, [])
    assert examined(cli, "--notify")["healthy"]
    assert [each["title"] for each in notices] == ["lastpassage: a test"]


def test_with_no_settings_it_points_to_init(cli, services):
    done = cli("doctor")
    assert (done.returncode, services.asked, "lastpassage init" in done.stderr) == (2, [], True)
