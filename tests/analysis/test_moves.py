import re
import shutil
from pathlib import Path

import pytest

from lastpassage.analysis.diff.moves import Moves, largest_moves
from lastpassage.settings import ModelSettings
from lastpassage.settings.live import NoticeSettings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.results import last_lgds
from lastpassage.warehouse.standing.symbols import known_tickers
from support.markets import DAYS, batch, estimate_plainly, load, market, query

WAREHOUSE = Path("lastpassage.duckdb")
YESTERDAY, TODAY = (day.date() for day in DAYS[-2:])


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    path = tmp_path_factory.mktemp("moves") / WAREHOUSE
    load(path, market())
    estimate_plainly(path, as_of=YESTERDAY)
    with open_warehouse(path) as connection:
        return path, last_lgds(connection, known_tickers(connection))


@pytest.fixture
def before(published):
    shutil.copy(published[0], WAREHOUSE)
    return published[1]


def moves(before, **notices):
    with open_warehouse(WAREHOUSE) as connection:
        return largest_moves(connection, before, NoticeSettings(**notices))


def line(before, ticker):
    return next(each for each in moves(before).lines if each.startswith(ticker))


def quote(ticker, day, spread_bp):
    load(WAREHOUSE, batch(cds={"ticker": ticker, "date": [day], "spread_bp": spread_bp}))


def lgds(ticker, day):
    sql = "SELECT expected_lgd, mixture_lgd FROM lgd_history WHERE ticker = ? AND as_of = ?"
    return query(WAREHOUSE, sql, [ticker, day]).iloc[0]


def test_with_nothing_new_or_nothing_before_nothing_moved(before):
    assert moves(before) == moves({}) == Moves()


def test_the_largest_move_comes_first_with_both_methods_and_its_cause(before):
    ticker = max(before)
    quote(ticker, TODAY, 2500.0)
    estimate_plainly(WAREHOUSE, as_of=TODAY)
    old, new = lgds(ticker, YESTERDAY), lgds(ticker, TODAY)
    paper, mixture = 100 * (new - old)
    first, *others = moves(before).lines
    assert first.startswith(
        f"{ticker}, {YESTERDAY} to {TODAY}: paper {old.iloc[0]:.1%} to {new.iloc[0]:.1%} ({paper:+.1f}); "
        f"mixture {old.iloc[1]:.1%} to {new.iloc[1]:.1%} ({mixture:+.1f}); forecast "
    )
    assert ". The paper's move is from spread" in first
    splits = re.findall(r"move is from (.*?\d)\.(?: |$)", first)
    sums = [sum(map(float, re.findall(r"[+-][\d.]+", shares))) for shares in splits]
    forecast = float(re.search(r"forecast .*?\((.*?)\)", first)[1])
    assert sums == pytest.approx([paper, mixture, forecast], abs=0.3)
    assert len(others) == 2
    assert "revision" not in first

    between = (abs(paper) + abs(mixture)) / 2
    larger, smaller = ("paper", "mixture") if abs(paper) > abs(mixture) else ("mixture", "paper")
    assert moves(before, move_points=between).past_threshold == [ticker]
    assert moves(before, move_points=between, methods=[larger]).past_threshold == [ticker]
    assert moves(before, move_points=between, methods=[smaller]).past_threshold == []


def test_a_move_across_a_revision_says_so(before):
    ticker = max(before)
    quote(ticker, YESTERDAY, 2500.0)
    estimate_plainly(WAREHOUSE, as_of=YESTERDAY)
    assert "revision of that day, not a move of the market. Revised inputs: cds." in line(before, ticker)
    estimate_plainly(WAREHOUSE, as_of=TODAY)
    paper, mixture = lgds(ticker, YESTERDAY)
    assert f"spans a revision: {YESTERDAY} now reads paper {paper:.1%}, mixture {mixture:.1%}" in line(
        before, ticker
    )
    assert "evis" not in line(before, min(before))


def test_a_changed_setting_is_named(before):
    estimate_plainly(WAREHOUSE, as_of=TODAY, model=ModelSettings(jump_rate=2))
    assert all("jump_rate 1.0 → 2.0" in each for each in moves(before).lines)


def test_a_move_across_a_day_with_no_lgd_is_not_lost(before):
    estimate_plainly(WAREHOUSE, as_of=TODAY.replace(month=7, day=2), model=ModelSettings(max_cds_age_days=0))
    with open_warehouse(WAREHOUSE) as connection:
        assert set(connection.execute("SELECT status FROM lgd_latest").df()["status"]) == {"no_cds"}
        again = last_lgds(connection, list(before))
    assert again == before


def test_a_change_from_a_quote_to_a_proxy_is_named(before):
    ticker = max(before)
    load(WAREHOUSE, batch(companies={"ticker": [ticker], "assumed_spread_bp": 900.0}))
    estimate_plainly(WAREHOUSE, as_of=TODAY.replace(month=7, day=2), model=ModelSettings(max_cds_age_days=0))
    assert "now comes from an assumed spread, in place of the company's CDS quote." in line(before, ticker)
