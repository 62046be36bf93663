"""LSEG's library needs a licence and a running Workspace, so a fake stands in for the module."""

import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import lseg
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from support.replies import ask, rows

pytest_plugins = ["support.services"]

COMPANY = {"ric": "ACME.N"}


class Workspace:
    def __init__(self):
        self.state, self.closed, self.error, self.parameters = "Opened", 0, None, []
        self.fields = {
            ("ACME.N", "TR.CompanyMarketCap"): {"2026-03-18": 5e9, "2026-03-19": pd.NA, "2026-03-20": 5.1e9},
            ("ACME.N", "TR.F.STDebtCurrPortOfLTDebt"): {"2025-09-30": "", "2025-12-31": 1e9},
            ("ACME.N", "TR.F.DebtLTTot"): {"2025-09-30": 3e9, "2025-12-31": 4e9},
            ("ACME.N", "TR.CDSPrimaryCDSRic"): "ACME5YUSAX=R",
            ("ACME5YUSAX=R", "TR.PARMIDSPREAD"): {"2026-03-18": 131.5, "2026-03-19": 133.0},
            ("ACME5YUSAX=R", "TR.MyPd"): {"2026-03-19": 10.5},
            ("ACME5YUSAX=R", "TR.Fraction"): {"2026-03-19": 0.0133},
        }

    def open_session(self, name=None):
        return SimpleNamespace(open_state=SimpleNamespace(name=self.state))

    def close_session(self):
        self.closed += 1

    def get_data(self, universe, fields, parameters=None):
        if self.error:
            raise self.error
        self.parameters.append(parameters)
        [ric] = universe
        found = self.fields.get((ric, fields[-1]))
        if not isinstance(found, dict):
            return pd.DataFrame([{"Instrument": ric} | ({} if found is None else {"A title": found})])
        return pd.DataFrame(
            {"Instrument": ric, "Date": pd.to_datetime(list(found)), "A title": list(found.values())}
        )


@pytest.fixture
def workspace(monkeypatch):
    monkeypatch.setitem(sys.modules, "lseg.data", fake := Workspace())
    return fake


def test_market_cap_debt_and_spreads(services, workspace):
    caps = ask(services, lseg.prices, company=COMPANY, now="2026-03-20T15:00")
    assert rows(caps, Kind.EQUITY, "date", "market_cap") == [("2026-03-18", 5e9)]
    debt = ask(services, lseg.debt, company=COMPANY)
    assert rows(debt, Kind.BALANCE_SHEETS, "period_end", "short_term_debt", "long_term_debt") == [
        ("2025-12-31", 1e9, 4e9)
    ]
    assert all(each["Curn"] == "USD" for each in workspace.parameters)
    quotes = ask(services, lseg.cds, company=COMPANY, settings={"lseg": {"pd_5y_pct": "TR.MyPd"}})
    assert rows(quotes, Kind.CDS, "date", "spread_bp", "pd_5y") == [
        ("2026-03-18", 131.5, None),
        ("2026-03-19", 133, 0.105),
    ]
    assert workspace.closed == 3


@pytest.mark.parametrize(("field", "words"), [("TR.Unlicensed", "licence"), ("TR.Fraction", "basis points")])
def test_a_field_that_vanishes_or_has_another_unit(services, workspace, field, words):
    with pytest.raises(SourceError, match=words):
        ask(services, lseg.cds, company=COMPANY, settings={"lseg": {"spread_bp": field}})


def test_codes_are_never_guessed(services, workspace):
    with pytest.raises(NotCoveredError, match="Set ric"):
        ask(services, lseg.prices)
    for primary in ("", "ACME5YEUAM=R"):
        workspace.fields["ACME.N", "TR.CDSPrimaryCDSRic"] = primary
        with pytest.raises(NotCoveredError, match="Set cds_ric"):
            ask(services, lseg.cds, company=COMPANY)
    assert len(ask(services, lseg.cds, company={"cds_ric": "ACME5YUSAX=R"}).tables[Kind.CDS]) == 2


def test_a_timeout_a_closed_session_and_no_library(services, workspace, monkeypatch):
    workspace.error = TimeoutError("timed out")
    with pytest.raises(TransientSourceError):
        ask(services, lseg.prices, company=COMPANY)
    workspace.state = "Closed"
    with pytest.raises(RefusedError, match="Start Workspace"):
        ask(services, lseg.prices, company=COMPANY)
    monkeypatch.setitem(sys.modules, "lseg.data", None)
    with pytest.raises(RefusedError, match="`lseg` extra"):
        ask(services, lseg.prices, company=COMPANY)
