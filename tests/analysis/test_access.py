from datetime import date

import pandas as pd
import pytest

from lastpassage import InputError, load_model, read_view
from lastpassage.settings import ModelSettings
from support.histories import AIRLINE, BANK, CARMAKER, NO_QUOTE, with_history
from support.markets import estimate_plainly


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


def test_a_view_or_a_query_is_a_frame(warehouse, monkeypatch):
    assert sorted(read_view()["ticker"]) == [AIRLINE, BANK, CARMAKER, NO_QUOTE]
    warehouse.rename("moved.duckdb")
    assert len(read_view("lgd_history", warehouse="moved.duckdb")) == 4 * len(
        pd.bdate_range("2025-04-01", "2025-06-30")
    )
    monkeypatch.setenv("LASTPASSAGE_WAREHOUSE", "moved.duckdb")
    assert read_view("SELECT max(run_id) AS n FROM runs")["n"][0] == 1
    with pytest.raises(InputError, match="read-only"):
        read_view("DELETE FROM runs")


def test_a_loaded_model_gives_its_rows_numbers(warehouse):
    estimate_plainly(warehouse, scenario="fast", model=ModelSettings(jump_rate=3), as_of=date(2025, 5, 2))
    rows = read_view(f"FROM lgd_history WHERE ticker = '{BANK}' AND as_of = '2025-05-02' ORDER BY run_id")
    for _, row in rows.iterrows():
        model = load_model(BANK.lower(), "2025-05-02", scenario=row["scenario"])
        assert model == load_model(row) == load_model(BANK, row["as_of"], run_id=row["run_id"])
        assert model.lgd.mean() == pytest.approx(row["expected_lgd"], rel=1e-12)
        assert model.cds(row["rate"]).spread_bp == pytest.approx(row["model_spread_bp"], rel=1e-9)
    assert list(rows["jump_rate"]) == [1, 3]
    assert load_model(BANK) == load_model(BANK, date(2025, 6, 30))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([NO_QUOTE], "no_cds"),
        (["SIM-BNK"], f"Did you mean {BANK}"),
        (["x' OR 1=1 --"], "Nothing is stored"),
        ([BANK, "2025-06-29"], "Ask for 2025-06-27"),
        ([BANK, "2020-01-01"], "on or before 2020-01-01"),
        ([BANK, "30/06/2025"], "YYYY-MM-DD"),
        (
            [{"sigma": 0.1, "drift": -1, "asset_to_debt": 2, "long_term_share": 1, "alpha": 1}],
            "lacks jump_rate",
        ),
        ([pd.DataFrame()], "one row"),
    ],
)
def test_a_row_that_gives_no_model_says_why(arguments, message):
    with pytest.raises(InputError, match=message):
        load_model(*arguments)


def test_a_stored_mixture_reprices_its_quote(warehouse):
    estimate_plainly(warehouse, model=ModelSettings(dispersion=0.8), scenario="narrow")
    row = read_view(f"FROM lgd_history WHERE scenario = 'narrow' AND ticker = '{AIRLINE}'").iloc[0]
    for mixture in (
        load_model(row, method="mixture"),
        load_model(AIRLINE, method="mixture", scenario="narrow"),
    ):
        assert mixture.cds(rate=row["rate"]).spread_bp == pytest.approx(row["market_spread_bp"], rel=1e-4)
        assert mixture.lgd_given_default(5).mean() == pytest.approx(row["mixture_lgd"], abs=1e-5)
    with pytest.raises(InputError, match="older than the mixture"):
        load_model(dict(row) | {"mixture_drift": None, "dispersion": None}, method="mixture")
    with pytest.raises(InputError, match="no_cds"):
        load_model(NO_QUOTE, method="mixture")
    with pytest.raises(InputError, match="'paper' or 'mixture'"):
        load_model(AIRLINE, method="merton")
