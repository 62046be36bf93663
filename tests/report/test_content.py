"""What the report says, and how it is saved. None of this needs a browser."""

import errno
import os
import re
import shutil
from datetime import date

import pandas as pd
import pytest

from lastpassage.errors import InputError, LastPassageError
from lastpassage.methods.paper import CONSTRAINED
from lastpassage.output import wording
from lastpassage.report import write_report
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from lastpassage.vocabulary import CAVEATS, Flag
from lastpassage.warehouse.writing.staging import staged
from support.markets import DAYS, batch, estimate_plainly, load, market
from support.odd_market import stored
from support.report_text import company_words, markup, overview_cells, overview_row, signed, words


def test_an_overview_row_is_the_stored_row(odd, odd_report):
    now, friday, may = (stored(odd, "BELOW", day) for day in ("2025-06-30", "2025-06-27", "2025-05-30"))
    assert overview_row(odd_report, "BELOW") == {
        "paper": f"{now.expected_lgd:.1%}",
        "paper day": signed(now.expected_lgd - friday.expected_lgd),
        "paper month": signed(now.expected_lgd - may.expected_lgd),
        "interval": f"{now.expected_lgd_low:.1%} to {now.expected_lgd_high:.1%}",
        "basis": now.basis,
        "mixture": f"{now.mixture_lgd:.1%}",
        "mixture day": signed(now.mixture_lgd - friday.mixture_lgd),
        "mixture month": signed(now.mixture_lgd - may.mixture_lgd),
        "forecast": f"{now.forecast_lgd:.1%}",
        "forecast day": signed(now.forecast_lgd - friday.forecast_lgd),
        "forecast month": signed(now.forecast_lgd - may.forecast_lgd),
        "spread": "5,650",
        "pd": f"{now.market_pd:.1%}",
        "flags": now["flags"].replace(",", " "),
    }
    assert overview_cells(odd_report, "F")[:2] == ["F Fable Stores · Retail", "BBB-"]


def test_each_figure_keeps_its_own_label(odd, odd_report):
    row, text = stored(odd, "F"), company_words(odd_report, "F")
    for expected in (
        f"The published method Paper's method fitted {row.expected_lgd:.1%} {row.lgd_p05:.0%} to",
        f"Tracking and pricing Mixture (ours) {row.mixture_lgd:.1%} {row.mixture_lgd_p05:.0%} to",
        f"Reserves and risk Forecast (ours) {row.forecast_lgd:.1%} {row.forecast_lgd_p05:.0%} to",
        f"90% interval for the mean {row.expected_lgd_low:.1%} to {row.expected_lgd_high:.1%} –",
        f"Secured 30.0% of debt {row.secured_lgd:.1%} {row.mixture_secured_lgd:.1%} "
        f"{row.forecast_secured_lgd:.1%}",
        "! <0.01%",
    ):
        assert expected in text
    assert "Subordinated debt is unknown and taken as zero" in company_words(odd_report, "GAPPY")
    assert "The shares of debt are unknown" in company_words(odd_report, "RALLY")


def test_one_methods_failure_leaves_the_others_figure(odd, odd_report):
    no_paper, no_mixture = (overview_row(odd_report, ticker) for ticker in ("NOPAPER", "NOMIX"))
    assert (no_paper["paper"], no_paper["interval"]) == ("–", "pd_unreachable")
    assert no_paper["mixture"] == f"{stored(odd, 'NOPAPER').mixture_lgd:.1%}"
    assert no_mixture["paper"] == f"{stored(odd, 'NOMIX').expected_lgd:.1%}"
    assert (no_mixture["mixture"], no_mixture["forecast"]) == ("–", "48.0%")
    assert "no_mixture" in no_mixture["flags"]


def test_a_proxy_is_never_called_the_market(odd, odd_report):
    row, text = overview_row(odd_report, "PROXY"), company_words(odd_report, "PROXY")
    assert (row["spread"], row["pd"]) == ("150 proxy", f"{stored(odd, 'PROXY').market_pd:.1%} proxy")
    assert "no PD or spread here is the company's own" in text
    assert not re.search("Market (PD|spread|ρ|Paper)|market's PD at|The market's PD", text)
    assert "proxy" not in company_words(odd_report, "F").lower()


def test_doubts_are_spelled_out(odd, odd_report):
    text = words(markup(odd_report))
    assert all(caveat in text for caveat in CAVEATS)
    assert "imulated" not in text
    assert stored(odd, "RALLY").basis == "constrained"
    assert CONSTRAINED in company_words(odd_report, "RALLY")
    assert Flag.PRICE_JUMP.meaning in company_words(odd_report, "BELOW")
    assert overview_row(odd_report, "OLD")["flags"] == "2025-04-15, 76 days older"
    assert "76 days older than the newest results, of 2025-06-30" in company_words(odd_report, "OLD")
    assert overview_cells(odd_report, "LAPSED")[1:3] == ["no_cds", stored(odd, "LAPSED").message]


def test_no_change_is_given_against_a_failed_day(tmp_path, odd):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    shutil.copyfile(odd, warehouse)
    estimate_plainly(
        warehouse, tickers=["GAPPY"], start=date(2025, 1, 2), as_of=date(2025, 3, 3), scenario="s"
    )
    write_report(warehouse, report, scenario="s")
    assert stored(warehouse, "GAPPY", "2025-02-28", "s").status == "no_cds"
    row = overview_row(report, "GAPPY")
    assert (row["paper day"], row["mixture day"], bool(row["paper month"])) == ("", "", True)


def test_simulated_companies_are_labelled_even_where_they_fail(tmp_path):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    load(warehouse, simulate_market(DEMO_COMPANIES[:1], DAYS))
    estimate_plainly(warehouse)
    write_report(warehouse, report)
    assert words(markup(report)).startswith(
        "Simulated data. Nothing on this page is market data. Simulated curves prove nothing"
    )

    load(warehouse, market(DEMO_COMPANIES[1:2], DAYS + pd.Timedelta(weeks=8)))
    estimate_plainly(warehouse, as_of=date(2025, 8, 25))
    write_report(warehouse, report)
    assert "2 companies, 1 without an LGD" in words(markup(report))
    assert words(markup(report)).startswith("Partly simulated data. 1 of these 2")
    assert overview_cells(report, "SIM-AIRLINE")[0] == "SIM-AIRLINE simulated"
    assert overview_cells(report, "SIM-BANK")[0] == "SIM-BANK"


def test_a_warehouse_without_results_says_so(tmp_path):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    load(warehouse, batch(cds={"ticker": "A", "date": ["2025-01-02"], "spread_bp": 90.0}))
    write_report(warehouse, report)
    assert "no official results yet" in words(markup(report))
    assert "no run has estimated A." in words(markup(report))


def test_messages_and_scenario_names_stay_text(tmp_path, odd):
    warehouse, report, name = (
        tmp_path / "w.duckdb",
        tmp_path / "w.html",
        "</title><script>alert('x')</script>",
    )
    shutil.copyfile(odd, warehouse)
    estimate_plainly(warehouse, tickers=["NOCDS"], scenario=name)
    with staged(warehouse) as staging:
        staging.connection.execute("UPDATE results SET message = '<!--<b>{{ 7*7 }}\x07' WHERE status <> 'ok'")
        staging.load(batch(cds={"ticker": "A", "date": ["2025-01-02"], "spread_bp": 90.0}))
    write_report(warehouse, report, scenario=name)
    assert not re.search("<script|<b>|<!--|\x07", markup(report))
    assert f"Scenario {name}. This is an experiment" in words(markup(report))
    assert overview_cells(report, "NOCDS")[2] == "<!--<b>{{ 7*7 }}\\x07"


@pytest.mark.parametrize(
    "way", ["itself", "dotted", "symlink", "hardlink", "log", "other database", "folder"]
)
def test_nothing_precious_is_replaced(tmp_path, odd, way):
    warehouse, other = tmp_path / "w.duckdb", tmp_path / "other.html"
    shutil.copyfile(odd, warehouse)
    {
        "symlink": other.symlink_to,
        "hardlink": other.hardlink_to,
        "other database": lambda source: shutil.copyfile(source, other),
        "folder": lambda _: other.mkdir(),
    }.get(way, lambda _: None)(warehouse)
    named = {"itself": warehouse, "dotted": tmp_path / "x/../w.duckdb", "log": tmp_path / "w.duckdb.wal"}
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match="Name another file"):
        write_report(warehouse, named.get(way, other))
    assert set(tmp_path.iterdir()) == before
    assert warehouse.read_bytes() == odd.read_bytes()


def test_a_full_disk_leaves_the_earlier_report(tmp_path, odd, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    report = tmp_path / "r.html"
    report.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(LastPassageError, match=r"r\.html.*No space left"):
        write_report(odd, report, tickers=["F"])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_private_report_stays_private_and_a_link_stays_a_link(tmp_path, odd):
    report, link = tmp_path / "r.html", tmp_path / "link.html"
    report.touch(0o600)
    link.symlink_to(report)
    write_report(odd, link, tickers=["f"])
    assert link.is_symlink()
    assert report.stat().st_mode & 0o777 == 0o600
    assert "This selection leaves out 12 others" in words(markup(report))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wording.percent(0.99996), ">99.9%"),
        (wording.percent(1e-9, 2), "<0.01%"),
        (wording.percent(1 - 2e-16), "100.0%"),
        (wording.percent(1 + 2e-16), "100.0%"),
        (wording.percent(0.0), "0.0%"),
        (wording.percent(float("nan")), ""),
        (wording.points(-0.0004), "0.0"),
        (wording.points(-0.0125001), "−1.3"),
        (wording.money(1_234_000_000), "1.23 billion"),
        (wording.money(0), "0"),
        (wording.visible("é\n\u202e"), "é\\n\\u202e"),
    ],
)
def test_formats(text, expected):
    assert text == expected
