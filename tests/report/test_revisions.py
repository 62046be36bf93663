"""What `show` and the report say once inputs, settings or companies have changed."""

import lzma
import shlex
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.report import write_report
from lastpassage.settings import ModelSettings
from lastpassage.settings.root import RetentionSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, demo_market
from lastpassage.warehouse.writing.compacting import drop_old_densities
from lastpassage.warehouse.writing.staging import staged
from support.formats import FIXTURES
from support.markets import DAYS, batch, correct, estimate_plainly, load, market, query
from support.odd_market import stored
from support.report_text import company_words, markup, overview_row, signed, words

WAREHOUSE, REPORT = Path("lastpassage.duckdb"), Path("lastpassage.html")
CAR = "SIM-CARMAKER"
RESTATEMENT = {"ticker": CAR, "period_end": ["2025-09-30"], "short_term_debt": 45e9, "long_term_debt": 85e9}
CHANGES = ("paper day", "paper month", "mixture day", "mixture month")
REDO = "lastpassage run --outdated"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's carmaker and utility, from the Friday a month before its last day."""
    warehouse = tmp_path_factory.mktemp("demo") / "w.duckdb"
    load(warehouse, demo_market(pd.bdate_range("2023-07-03", "2025-12-31"), 1))
    estimate_plainly(warehouse, tickers=[CAR, "SIM-UTILITY"], start=date(2025, 11, 28))
    return warehouse


@pytest.fixture
def desk(demo):
    shutil.copyfile(demo, WAREHOUSE)


@pytest.fixture
def show(cli):
    def shown(*arguments):
        done = cli("show", *arguments)
        assert done.returncode == 0, done.stderr
        return " ".join(done.stdout.split())

    return shown


def changes(ticker=CAR, **options):
    write_report(WAREHOUSE, REPORT, **options)
    return [overview_row(REPORT, ticker)[name] for name in CHANGES]


def true_changes(days=("2025-12-30", "2025-11-28"), ticker=CAR, last="9999-12-31"):
    now, earlier = stored(WAREHOUSE, ticker, last), [stored(WAREHOUSE, ticker, day) for day in days]
    return [signed(now[name] - then[name]) for name in ("expected_lgd", "mixture_lgd") for then in earlier]


def test_a_restatement_is_no_move_of_the_market(desk, show, cli):
    def beside_a_query():
        return cli("sql", "SELECT expected_lgd FROM lgd_history").stderr

    load(WAREHOUSE, batch(balance_sheets=RESTATEMENT | {"filed": ["2025-11-05"]}))
    assert (
        f"Outdated result: Its inputs have changed since it was computed. Redo what is outdated: {REDO}"
        in show(CAR)
    )
    assert changes() == ["outdated"] * 4
    assert overview_row(REPORT, CAR)["flags"] == "outdated"

    estimate_plainly(WAREHOUSE, tickers=[CAR])
    assert abs(float(true_changes()[0].replace("−", "-"))) > 10
    text = show(CAR)
    assert "Outdated result" not in text
    assert "A day (since 2025-12-30) not comparable not comparable not comparable" in text
    assert REDO in text
    assert "Low to high" not in text
    assert changes() == ["outdated"] * 4
    assert "outdated" not in overview_row(REPORT, CAR)["flags"]
    assert "Outdated results for 1 company" in words(markup(REPORT))
    assert "23 outdated days" in company_words(REPORT, CAR)
    assert "outdated" not in company_words(REPORT, "SIM-UTILITY")
    assert REDO in beside_a_query()

    estimate_plainly(WAREHOUSE, outdated=True)
    assert changes() == true_changes()
    assert "(since 2025-12-30) +0.4 points" in show(CAR)
    assert REDO not in show(CAR) + words(markup(REPORT)) + beside_a_query()


def test_one_revised_day_withholds_its_own_change_alone(desk):
    before = changes()
    load(WAREHOUSE, batch(cds={"ticker": CAR, "date": ["2025-11-28"], "spread_bp": 300.0}))
    assert changes() == [before[0], "outdated", before[2], "outdated"]


def test_a_restatement_filed_between_two_days_is_named(desk, show):
    load(WAREHOUSE, batch(balance_sheets=RESTATEMENT | {"filed": ["2025-12-15"]}))
    estimate_plainly(WAREHOUSE, outdated=True)
    day, month, mixture_day, mixture_month = true_changes()
    assert changes() == [day, f"{month} restated", mixture_day, f"{mixture_month} restated"]
    assert "Change over a month: A filing between the two days restated the debt" in show(CAR)
    assert "Change over a day: A filing" in show(CAR, "--as-of", "2025-12-15")
    assert "restated" not in show(CAR, "--as-of", "2025-12-12")


def test_a_filing_that_repeats_a_figure_or_restates_a_distant_one_is_no_revision(desk):
    same = query(WAREHOUSE, f"FROM balance_sheets WHERE ticker = '{CAR}' AND period_end = '2025-09-30'")
    again = {name: same[name][0] for name in ("short_term_debt", "long_term_debt")}
    for figures in (again, {"period_end": ["2024-09-30"]}):
        load(WAREHOUSE, batch(balance_sheets=RESTATEMENT | {"filed": ["2025-12-15"]} | figures))
    estimate_plainly(WAREHOUSE, outdated=True)
    assert changes() == true_changes()


@pytest.mark.parametrize(
    ("setting", "withheld"),
    [({"window": 110}, CHANGES), ({"jump_rate": 2}, CHANGES[:2]), ({"dispersion": 1}, CHANGES[2:])],
)
def test_other_settings_withhold_the_changes_of_the_method_that_they_move(desk, setting, withheld):
    estimate_plainly(WAREHOUSE, tickers=[CAR], model=ModelSettings(**setting))
    expected = [
        "settings" if name in withheld else true for name, true in zip(CHANGES, true_changes(), strict=True)
    ]
    assert changes() == expected


def test_a_quote_that_becomes_a_proxy_is_no_move(show):
    rows = market(DEMO_COMPANIES[3:4])
    quotes = rows.tables[Kind.CDS]
    load(
        WAREHOUSE,
        replace(rows, tables={**rows.tables, Kind.CDS: quotes[quotes.date < "2025-06-10"]}),
        batch(
            companies={"ticker": [CAR], "rating": "BB+"},
            rating_spreads={"rating": "BB", "date": DAYS, "spread_bp": 420.0},
        ),
    )
    estimate_plainly(WAREHOUSE, start=date(2025, 5, 30))
    day, _, mixture_day, _ = true_changes(("2025-06-27", "2025-05-30"))
    assert changes() == [day, "proxy", mixture_day, "proxy"]
    assert "Change over a month: The two results take their spread from different" in show(CAR)
    assert "420.00 bp (from its rating's bond spread of 2025-06-30; no quote)" in show(CAR)


def test_a_change_needs_the_right_day():
    # 19 June is a holiday.
    load(WAREHOUSE, market(DEMO_COMPANIES[3:4], DAYS[DAYS <= "2025-06-20"].drop(pd.Timestamp("2025-06-19"))))
    for day in (date(2025, 6, 20), date(2025, 6, 17), date(2025, 5, 19)):
        estimate_plainly(WAREHOUSE, as_of=day)
    estimate_plainly(WAREHOUSE, as_of=date(2025, 6, 18), scenario="other")
    assert changes() == [""] * 4
    for day in (date(2025, 6, 18), date(2025, 5, 20)):
        estimate_plainly(WAREHOUSE, as_of=day)
    assert (
        changes() == true_changes(("2025-06-18", "2025-05-20")) != true_changes(("2025-06-17", "2025-05-19"))
    )


def test_an_outdated_experiment_is_not_sent_to_a_command_that_refuses_it(desk, show):
    estimate_plainly(WAREHOUSE, tickers=[CAR], scenario="trial")
    load(WAREHOUSE, batch(balance_sheets=RESTATEMENT | {"filed": ["2025-11-05"]}))
    text = show(CAR, "--scenario", "trial")
    assert "Outdated result" in text
    assert "run it again, with its dates and model options" in text
    assert REDO not in text


def test_a_renamed_company_keeps_everything(desk, show):
    def below_the_name(*arguments):
        return show(*arguments).partition("As of")[2]

    before = [below_the_name(CAR), below_the_name(CAR, "--as-of", "2025-12-15"), changes()]
    correct(WAREHOUSE, "rename", ticker=CAR, new_ticker="CAR")
    assert [below_the_name("CAR"), below_the_name("CAR", "--as-of", "2025-12-15"), changes("CAR")] == before
    assert show(CAR).startswith(f"CAR · Simulated Carmaker · Consumer · rated BBB- · formerly {CAR} As of")
    assert "24 days." in company_words(REPORT, "CAR")


def test_a_retired_company_leaves_the_page_and_can_still_be_asked_for(desk, show):
    correct(WAREHOUSE, "retire", ticker=CAR, reason="sold <b>")
    write_report(WAREHOUSE, REPORT)
    assert f'data-company="{CAR}"' not in markup(REPORT)
    assert f"Retired, and so left out: {CAR}." in words(markup(REPORT))
    assert "Retired: This company is no longer followed (sold <b>)" in show(CAR)
    write_report(WAREHOUSE, REPORT, tickers=[CAR])
    assert overview_row(REPORT, CAR)["flags"] == "retired"


def test_a_voided_run_is_not_shown(desk, show):
    before = show(CAR), show("SIM-UTILITY")
    slip = estimate_plainly(WAREHOUSE, tickers=[CAR], as_of=date(2026, 1, 9))
    assert "No LGD (no_cds)" in show(CAR)
    assert "Older result" in show("SIM-UTILITY")
    correct(WAREHOUSE, "void", run_id=slip.run_id)
    assert (show(CAR), show("SIM-UTILITY")) == before


def test_dropped_grids_are_redrawn_from_the_curve_that_the_run_saw(desk, show):
    estimate_plainly(WAREHOUSE, tickers=[CAR], as_of=date(2025, 12, 15))
    kept = show(CAR, "--as-of", "2025-12-15").partition("By horizon")[2]
    estimate_plainly(WAREHOUSE, tickers=[CAR])
    with staged(WAREHOUSE) as staging:
        assert drop_old_densities(staging, RetentionSettings(density_days=0)) > 0
    load(WAREHOUSE, batch(cds={"ticker": CAR, "date": ["2025-12-15"], "tenor": 1.0, "spread_bp": 12.0}))
    redrawn = show(CAR, "--as-of", "2025-12-15")
    assert "Outdated result" in redrawn
    assert "(curve)" in kept
    assert redrawn.partition("By horizon")[2] == kept


def test_a_result_from_before_the_mixture_says_how_to_get_one(cli, show):
    WAREHOUSE.write_bytes(lzma.decompress((FIXTURES / "format-1.duckdb.xz").read_bytes()))
    load(WAREHOUSE)
    row = query(WAREHOUSE, "FROM lgd_latest WHERE status = 'ok' ORDER BY ticker").iloc[0]
    text = show(row.ticker)
    assert f"{row.basis} {row.expected_lgd:.1%}" in text
    assert "Mixture (ours) – –" in text
    assert f"1 {1 - (1 - row.market_pd) ** (1 / 5):.2%} !" in text
    assert "(flat_hazard)" in text
    before = changes(row.ticker)
    assert "No mixture yet for" in words(markup(REPORT))
    assert "no mixture yet" in overview_row(REPORT, row.ticker)["flags"]

    [command] = {line for line in cli("show", row.ticker).stdout.splitlines() if "lastpassage run" in line}
    assert shlex.split(command)[2:] == ["--tickers", row.ticker, "--as-of", f"{row.as_of:%Y-%m-%d}"]
    settings = query(WAREHOUSE, f"SELECT settings FROM runs WHERE run_id = {row.run_id}").settings[0]
    model = ModelSettings.model_validate_json(settings)
    estimate_plainly(WAREHOUSE, tickers=[row.ticker], as_of=row.as_of.date(), model=model)
    assert "No mixture yet" not in show(row.ticker)
    assert changes(row.ticker) == before
    assert before[0] != ""
