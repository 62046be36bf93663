"""What the report says, and how it is saved. None of this needs a browser."""

import errno
import html
import os
import re
import shutil
from datetime import date

import pandas as pd
import pytest

from lastpassage.errors import InputError, LastPassageError
from lastpassage.report import formats, write_report
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from lastpassage.vocabulary import CAVEATS, Flag
from lastpassage.warehouse.writing.staging import staged
from support.markets import DAYS, batch, estimate_plainly, load, market
from support.odd_market import stored


def markup(report):
    return (
        report.read_text(encoding="utf-8").partition('<script type="text/plain"')[0].partition("</style>")[2]
    )


def words(fragment):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", fragment)).split())


def overview_cells(report, ticker):
    [row] = [row for row in re.findall(r"<tr .*?</tr>", markup(report), re.S) if f'={ticker}"' in row]
    return [words(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.S)]


def company_words(report, ticker):
    return words(re.search(f'<template data-company="{ticker}".*?</template>', markup(report), re.S)[0])


def signed(difference):
    return f"{100 * difference:+.1f}".replace("-", "−")


def test_an_overview_row_is_the_stored_row(odd, odd_report):
    now, friday, may = (stored(odd, "BELOW", day) for day in ("2025-06-30", "2025-06-27", "2025-05-30"))
    assert overview_cells(odd_report, "BELOW") == [
        "BELOW",
        f"{now.expected_lgd:.1%}",
        f"{now.expected_lgd_low:.1%} to {now.expected_lgd_high:.1%}",
        signed(now.expected_lgd - 0.6),
        signed(now.expected_lgd - friday.expected_lgd),
        signed(now.expected_lgd - may.expected_lgd),
        f"{now.market_pd:.1%}",
        signed(now.rho_gap) + "%",
        now.basis,
        "2025-06-30",
        now["flags"].replace(",", " "),
    ]


def test_the_two_ranges_keep_their_own_labels(odd, odd_report):
    row, text = stored(odd, "F"), company_words(odd_report, "F")
    assert f"90% interval for the mean {row.expected_lgd_low:.1%} to {row.expected_lgd_high:.1%}" in text
    assert f"The loss itself 5th to 95th percentile {row.lgd_p05:.1%} to {row.lgd_p95:.1%}" in text


def test_doubts_are_spelled_out(odd, odd_report):
    text = words(markup(odd_report))
    assert all(caveat in text for caveat in CAVEATS)
    assert "imulated" not in text
    assert stored(odd, "RALLY").basis == "constrained"
    assert CAVEATS[0] in company_words(odd_report, "RALLY")
    assert Flag.PRICE_JUMP.meaning in company_words(odd_report, "BELOW")
    assert overview_cells(odd_report, "OLD")[9] == "2025-04-15 76 days older"
    assert "76 days older than the newest results, of 2025-06-30" in company_words(odd_report, "OLD")
    assert overview_cells(odd_report, "LAPSED")[1:3] == ["no_cds", stored(odd, "LAPSED").message]


def test_a_change_needs_the_right_day_with_an_lgd_under_the_same_settings(tmp_path):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    # 19 June is a holiday.
    load(warehouse, market(DEMO_COMPANIES[4:5], DAYS[DAYS <= "2025-06-20"].drop(pd.Timestamp("2025-06-19"))))

    def changes_after(day, **asked):
        estimate_plainly(warehouse, as_of=date.fromisoformat(day), **asked)
        write_report(warehouse, report)
        return overview_cells(report, "SIM-DISTRESSED")[4:6]

    def since(day):
        now, then = (stored(warehouse, "SIM-DISTRESSED", each) for each in ("2025-06-20", day))
        return signed(now.expected_lgd - then.expected_lgd)

    assert changes_after("2025-06-20") == ["", ""]
    assert changes_after("2025-06-17") == ["", ""]
    assert changes_after("2025-05-19") == ["", ""]
    assert changes_after("2025-06-18", scenario="other") == ["", ""]
    assert changes_after("2025-06-18", model=ModelSettings(jump_rate=2)) == ["", ""]
    assert changes_after("2025-06-18") == [since("2025-06-18"), ""]
    assert changes_after("2025-05-20") == [since("2025-06-18"), since("2025-05-20")]
    assert len({since(day) for day in ("2025-06-18", "2025-06-17", "2025-05-20", "2025-05-19")}) == 4


def test_no_change_is_given_against_a_failed_day(tmp_path, odd):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    shutil.copyfile(odd, warehouse)
    estimate_plainly(
        warehouse, tickers=["GAPPY"], start=date(2025, 1, 2), as_of=date(2025, 3, 3), scenario="s"
    )
    write_report(warehouse, report, scenario="s")
    assert stored(warehouse, "GAPPY", "2025-02-28", "s").status == "no_cds"
    day, month = overview_cells(report, "GAPPY")[4:6]
    assert (day, bool(month)) == ("", True)


def test_simulated_companies_are_labelled_even_where_they_fail(tmp_path):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    load(warehouse, simulate_market(DEMO_COMPANIES[:1], DAYS))
    estimate_plainly(warehouse, as_of=date(2020, 1, 2))
    write_report(warehouse, report)
    assert words(markup(report)).startswith("Simulated data. Nothing on this page is market data.")
    assert "0 fitted, 0 constrained, 1 without an LGD" in words(markup(report))

    load(warehouse, market(DEMO_COMPANIES[1:2]))
    estimate_plainly(warehouse)
    write_report(warehouse, report)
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
    with pytest.raises(InputError, match="Give the name of an HTML file"):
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
    assert "This selection leaves out 9 others" in words(markup(report))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.percent(0.99996), ">99.9%"),
        (formats.percent(1e-9, 2), "<0.01%"),
        (formats.percent(0.0), "0.0%"),
        (formats.percent(float("nan")), ""),
        (formats.points(-0.0004), "0.0"),
        (formats.points(-0.0125001), "−1.3"),
        (formats.money(1_234_000_000), "1.23 billion"),
        (formats.money(0), "0"),
        (formats.visible("é\n\u202e"), "é\\n\\u202e"),
    ],
)
def test_formats(text, expected):
    assert text == expected
