"""LSEG's own library, against a stand-in for Workspace."""

import sys
import threading

import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import lseg
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from support.replies import ask, rows
from support.services import ERROR_PAGE, GATEWAY_TIMEOUT, TOO_MANY, TRUNCATED, Answer
from support.workspace import GRID, HANDSHAKE, Workspace

pytest_plugins = ["support.services"]

COMPANY = {"ric": "ACME.N"}
FIVE_YEARS = [("2026-03-18", 5, 131.5), ("2026-03-19", 5, 133)]


@pytest.fixture
def workspace(services, monkeypatch):
    return Workspace(services, monkeypatch)


def curve(reply):
    return rows(reply, Kind.CDS, "date", "tenor", "spread_bp")


def test_market_cap_debt_and_spreads(services, workspace):
    caps = ask(services, lseg.prices, company=COMPANY, now="2026-03-20T15:00")
    assert rows(caps, Kind.EQUITY, "date", "market_cap") == [("2026-03-18", 5e9)]
    debt = ask(services, lseg.debt, company=COMPANY)
    assert rows(debt, Kind.BALANCE_SHEETS, "period_end", "short_term_debt", "long_term_debt") == [
        ("2025-12-31", 1e9, 4e9)
    ]
    assert all(each["parameters"]["Curn"] == "USD" for each in workspace.requests)
    quotes = ask(services, lseg.cds, company=COMPANY, settings={"lseg": {"pd_5y_pct": "TR.MyPd"}})
    assert rows(quotes, Kind.CDS, "date", "spread_bp", "pd_5y") == [
        ("2026-03-18", 131.5, None),
        ("2026-03-19", 133, 0.105),
    ]
    assert quotes.notes == ()
    assert sys.modules["lseg.data"].session.get_default().open_state.name == "Closed"


def test_other_tenors_come_in_one_request_and_the_bad_ones_are_left_out(services, workspace):
    others = {
        1: {"2026-03-17": 39, "2026-03-18": 40, "2026-03-19": -1},
        3: {"2026-03-19": 0.009},
        7: {"2026-03-19": "NaN"},
        10: {"2026-03-19": 190},
    }
    workspace.fields |= {(f"ACME{tenor}YUSAX=R", "TR.PARMIDSPREAD"): days for tenor, days in others.items()}
    reply = ask(services, lseg.cds, company={"cds_ric": "ACME5YUSAX=R"})
    assert curve(reply) == [*FIVE_YEARS, ("2026-03-18", 1, 40), ("2026-03-19", 10, 190)]
    assert len(workspace.requests) == 2


@pytest.mark.parametrize("fault", [GATEWAY_TIMEOUT, Answer({"responses": [{"data": 7}]}), Answer({}, 403)])
def test_a_failure_at_other_tenors_keeps_the_five_year_quote(services, workspace, fault):
    services.routes[GRID] = lambda asked: fault if b"ACME10Y" in asked.body else workspace.grid(asked)
    reply = ask(services, lseg.cds, company=COMPANY)
    assert curve(reply) == FIVE_YEARS
    assert "Only the five-year quote" in reply.notes[0]


@pytest.mark.parametrize(("field", "words"), [("TR.Unlicensed", "licence"), ("TR.Fraction", "basis points")])
def test_a_field_that_vanishes_or_has_another_unit(services, workspace, field, words):
    with pytest.raises(SourceError, match=words):
        ask(services, lseg.cds, company=COMPANY, settings={"lseg": {"spread_bp": field}})


def test_codes_are_never_guessed(services, workspace):
    with pytest.raises(NotCoveredError, match="Set ric"):
        ask(services, lseg.prices)
    with pytest.raises(NotCoveredError, match="Check the RIC"):
        ask(services, lseg.prices, company={"ric": "NOPE.N"})
    for primary in ("", "ACME5YEUAM=R"):
        workspace.fields["ACME.N", "TR.CDSPrimaryCDSRic"] = primary
        with pytest.raises(NotCoveredError, match="Set cds_ric"):
            ask(services, lseg.cds, company=COMPANY)
    assert curve(ask(services, lseg.cds, company={"cds_ric": "ACME5YUSAX=R"})) == FIVE_YEARS


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (TOO_MANY, TransientSourceError),
        (GATEWAY_TIMEOUT, TransientSourceError),
        (Answer("", 503), TransientSourceError),
        (ERROR_PAGE, TransientSourceError),
        (TRUNCATED, TransientSourceError),
        (
            Answer({"ErrorCode": 2504, "ErrorMessage": "UDF Core request failed. Gateway Time-out"}),
            TransientSourceError,
        ),
        (Answer({"ErrorCode": 400, "ErrorMessage": "Backend error. 400 Bad Request"}), TransientSourceError),
        (Answer({"error": {"message": "Access denied"}}, 403), SourceError),
        (Answer({"error": {"message": "Validation error"}}, 400), SourceError),
    ],
)
def test_each_fault_is_passing_or_lasting(services, workspace, fault, kind):
    services.fail(GRID, fault)
    with pytest.raises(SourceError, match="LSEG failed") as caught:
        ask(services, lseg.prices, company=COMPANY)
    assert type(caught.value) is kind
    assert len(services.requests(GRID)) == 1


def test_our_timeout_is_the_librarys(services, workspace):
    released = threading.Event()
    # The library's own is 20 seconds, so it would wait for this reply.
    services.routes[GRID] = lambda asked: released.wait(15) or workspace.grid(asked)
    with pytest.raises(TransientSourceError, match="timed out"):
        ask(services, lseg.prices, company=COMPANY, settings={"timeout_seconds": 1})
    released.set()


def test_a_session_that_does_not_open(services, workspace):
    services.routes[HANDSHAKE] = Answer("Not signed in", 400)
    with pytest.raises(RefusedError, match="Start Workspace"):
        ask(services, lseg.prices, company=COMPANY)


def test_no_library(services, monkeypatch):
    monkeypatch.setitem(sys.modules, "lseg.data", None)
    with pytest.raises(RefusedError, match="`lseg` extra"):
        ask(services, lseg.prices, company=COMPANY)
