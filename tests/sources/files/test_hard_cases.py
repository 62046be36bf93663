"""Blank debts, points upfront, share classes, bonds, banks and ratings. `hard_cases` has the results."""

from pathlib import Path

import pandas as pd
import pytest

from lastpassage.errors import InputError
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files import read_files
from support.cases import CASES, frame_of, ingested, result, results, stored, values, written
from support.markets import batch, estimate_plainly, load, query

WAREHOUSE = Path("w.duckdb")
SHEETS = "ticker,period_end,short_term_debt,long_term_debt,Total Debt\n"


def test_a_total_settles_a_blank_line():
    row = result(written("01_blank_debt"), ticker="HARL")
    assert (row["short_term_debt"], row["long_term_debt"], row["flags"]) == (4.2e9, 0, set())
    assert row["mixture_lgd"] == pytest.approx(0.365, abs=5e-4)


@pytest.mark.parametrize(
    ("earlier_total", "last", "debts", "flags"),
    [
        (4.2e9, ",4.2e9,4.2e9", (0, 4.2e9), set()),
        (4.2e9, "1.2e9,,4.2e9", (1.2e9, 3e9), set()),
        (4.5e9, "1.2e9,,4.5e9", (1.2e9, 3.3e9), {"derived_debt"}),
        (4.2e9, "4.2e9,,", (4.2e9, 3.9e9), {"blank_debt"}),
        (4.2e9, ",4.2e9,4e9", (3e8, 4.2e9), {"blank_debt"}),
    ],
)
def test_a_blank_line_is_settled_or_flagged(earlier_total, last, debts, flags):
    sheets = f"{SHEETS}HARL,2024-12-31,3e8,3.9e9,{earlier_total}\nHARL,2025-03-31,{last}\n"
    counts = "ticker,date,shares\nHARL,2025-03-31,1e8\n"
    row = result(written("01_blank_debt", blank_debt=sheets, counts=counts))
    assert ((row["short_term_debt"], row["long_term_debt"]), row["flags"]) == (debts, flags)


def test_a_restatement_of_one_line_beside_a_blank_is_flagged():
    head = "ticker,period_end,filed,short_term_debt,long_term_debt,shares\n"
    sheets = f"{head}HARL,2025-03-31,2025-05-01,3e8,3.9e9,1e8\nHARL,2025-03-31,2025-06-02,4.2e9,,\n"
    assert result(written("01_blank_debt", blank_debt=sheets))["flags"] == {"blank_debt"}


def test_a_total_is_not_read_where_no_line_is_blank():
    folder = written(sheets=f"{SHEETS}A,2025-03-31,3,39,see note\n")
    assert values(folder, "long_term_debt") == [("A", "2025-03-31", 39)]


def test_points_upfront_are_converted():
    row = result(written("02_upfront"))
    assert (row["market_spread_bp"], row["market_pd"]) == pytest.approx((1780, 0.777), rel=0.003)
    assert row["flags"] == {"upfront_quote"}


# QuantLib's ISDA engine gives these spreads at a rate of 4%.
@pytest.mark.parametrize(
    ("columns", "cells", "spread"),
    [
        ("upfront,coupon", "9.9865,500", 803.83),
        ("Points Upfront (%),Running Coupon", "4.9691,1%", 222.30),
        ("spread_bp,upfront", "500,9.9865", 803.83),
        ("spread_bp,upfront,coupon", ",9.9865,0.05", 803.83),
        ("spread_bp,Type,coupon", "9.9865,PUF,500", 803.83),
        ("Spread (%),Unit,coupon", "9.9865,points,500", 803.83),
        ("spread_bp,Quote Type,coupon", "90.0135,Price,500", 803.83),
        ("spread_bp,Quote Type,coupon", "803,Spread,500", 803),
        ("spread_bp,upfront,Quote Type,coupon", "803,9.9865,Upfront,500", 803),
        ("spread_bp,Upfront (USD),coupon", "500,998650,500", 500),
        ("spread_bp,Upfront,coupon", '803,"998,650",500', 803),
        ("spread_bp,Quote Type,coupon", "9.9865,UPF,500", 803.83),
        ("Points Upfront,Running Spread", "9.9865,500", 803.83),
    ],
)
def test_the_forms_of_a_quote(columns, cells, spread):
    folder = written(cds=f"ticker,date,{columns}\nA,2026-08-24,{cells}\n")
    assert values(folder, "spread_bp") == [("A", "2026-08-24", pytest.approx(spread, abs=0.05))]


def test_each_company_shows_by_itself_whether_its_spread_is_a_coupon():
    folder = written(cds="ticker,date,upfront,spread_bp\nA,2026-08-24,9.9865,500\nB,2026-08-24,2.1,148\n")
    assert [value for _, _, value in values(folder, "spread_bp")] == pytest.approx([803.83, 148], abs=0.05)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,date,spread_bp,Quote Type\nA,2026-08-24,31,Z\n", "the quote type 'Z' is not known"),
        ("Quotes in points upfront\nticker,date,spread_bp\nA,2026-08-24,31\n", "flagged suspect_quote"),
        ("ticker,date,close,Spin-off factor\nA,2026-08-24,31,0.2\n", "may tell of a split, spin-off"),
        (f"{SHEETS}A,2024-12-31,3,39,42\nA,2025-03-31,,,90\n", "only a total debt"),
        (
            "gvkey,iid,datadate,tic,cshoc,prccd\n1,01,2025-06-30,Q.A,35000000,40\n1,02,2025-06-30,Q.B,,38\n",
            "were not summed",
        ),
    ],
)
def test_what_cannot_be_read_for_sure_is_warned_of(text, words):
    [reading] = read_files([written(file=text)])
    assert any(words in warning for warning in reading.warnings)


def test_an_upfront_may_be_negative():
    folder = written(cds="ticker,date,upfront,coupon\nA,2026-07-24,-18.9287,500\n")
    assert values(folder, "spread_bp")[0][2] == pytest.approx(67.76, abs=0.05)


def test_an_upfront_is_converted_at_the_yield_that_comes_with_it():
    """A lower rate makes the running premiums worth more, so less spread pays for the same points."""
    quote = "ticker,date,upfront,coupon\nA,2026-08-24,9.9865,500\n"
    low, usual = (written(cds=quote, rates=f"date,rate_pct\n2026-08-21,{rate}\n") for rate in (0.5, 4))
    assert values(usual, "spread_bp")[0][2] == pytest.approx(803.83, abs=0.05)
    assert 770 < values(low, "spread_bp")[0][2] < 790


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        (
            "spread_bp,Quote Type",
            "31,Upfront",
            "line 2: the quote is 31 points upfront, and no running coupon",
        ),
        ("upfront", "31", "no running coupon"),
        ("upfront,coupon", "75,500", "no spread gives 75 points"),
        ("upfront,coupon", "0.31,500", "--unit upfront=fraction"),
    ],
)
def test_an_upfront_that_cannot_be_converted_is_refused(columns, cells, words):
    with pytest.raises(InputError, match=words):
        values(written(cds=f"ticker,date,{columns}\nA,2026-08-24,{cells}\n"), "spread_bp")


@pytest.mark.parametrize(
    ("spreads", "flagged"),
    [
        ([1500, 1550, 31, 30, 32, 33, 34], [0, 0, 1, 1, 1, 1, 1]),
        ([1500, 31, 30, 32, 1600, 1650, 1700], [0, 1, 1, 1, 1, 0, 0]),
        ([100, 101, 4000, 102, 103, 104, 105], [0, 0, 1, 0, 0, 0, 0]),
        ([500, 1750, 31, 32, 33, 34, 35], [0, 1, 1, 1, 1, 1, 1]),
        ([900, 910, 150, 152, 151, 150, 149], [0, 0, 1, 0, 0, 0, 0]),
    ],
)
def test_a_fiftyfold_fall_keeps_its_flag(spreads, flagged):
    days = pd.bdate_range(end="2025-06-30", periods=len(spreads))
    quotes = pd.DataFrame({"ticker": "NORB", "date": days, "spread_bp": spreads})
    folder = written("02_upfront", upfront=quotes)
    assert ["spread_spike" in each for each in results(folder, {"start": days[0].date()})["flags"]] == flagged
    assert ("spread_spike" in result(folder)["flags"]) == flagged[-1]


def test_compustats_share_classes_are_summed():
    row = result(written("03_share_classes"))
    assert (row["ticker"], row["market_cap"]) == ("QRV-A", pytest.approx(3.32e9, rel=2e-3))
    assert row["mixture_lgd"] == pytest.approx(0.611, abs=5e-4)


@pytest.mark.parametrize(
    "change", [{"iid": "01C"}, {"iid": "90"}, {"tpci": "1"}, {"cshoc": None}, {"tic": "QRV.PA"}]
)
def test_another_listing_or_a_preferred_share_is_not_summed(change):
    rows = frame_of("03_share_classes/share_classes.csv").assign(tpci="0").groupby("iid").tail(1)
    rows = pd.concat([rows[:1], rows[1:].assign(**change)])
    folder = written(prices=rows.drop(columns="tpci") if "tic" in change else rows)
    assert (values(folder, "market_cap"), len(values(folder, "close"))) == ([], 2)


def test_a_day_on_which_a_class_has_no_price_has_no_market_cap():
    rows = frame_of("03_share_classes/share_classes.csv").drop(columns="iid")
    folder = written(prices=rows.query("not (tic == 'QRV.B' and datadate == '2025-03-03')"))
    days = [day for ticker, day, _ in values(folder, "market_cap") if ticker == "QRV-A"]
    assert (len(days), "2025-03-03" in days, values(folder, "close")) == (129, False, [])


@pytest.mark.parametrize(
    "text",
    [
        (CASES / "09_bond_price.csv").read_text(),
        "ticker,date,close,Coupon (%)\nA,2025-06-30,54.125,5.25\n",
        "Ticker,Date,Face Amount,Price\nA,2025-06-30,2000000,54.125\n",
        "Ticker,Date,Description,Price\nA,2025-06-30,A 5.25 03/15/30,54.125\n",
        "Ticker,Date,Security Type,Quantity,Price\nA,2025-06-30,Corporate Bond,2000,54.125\n",
        "Ticker,Date,CUSIP,Nominal,Price,Accrued\nA,2025-06-30,000000AA1,500,54.125,1.2\n",
        "Symbol,Trade Date,Last Price,Yield to Worst\nA,2025-06-30,54.125,19.2\n",
    ],
)
def test_a_list_of_bonds_is_not_share_prices(text):
    with pytest.raises(InputError, match="holdings of bonds"):
        values(written(bonds=text), "close")


@pytest.mark.parametrize("header", ["Close", "Price"])
def test_a_share_may_have_a_face_value(header):
    folder = written(prices=f"Symbol,Date,{header},Face Value\nA,2025-06-30,54.125,10\n")
    assert values(folder, "close") == [("A", "2025-06-30", 54.125)]


@pytest.mark.parametrize(
    ("columns", "cells", "flagged"),
    [
        ("sector", "Banks", True),
        ("sector", "Property & Casualty Insurance", True),
        ("sector", "Financials", True),
        ("sic", "6021", True),
        ("sector,sic", "Financials,7389", False),
        ("sector", "Insurance Brokers", False),
        ("sector", "Non-Financial Corporates", False),
        ("sector,sic", "Real Estate,6798", False),
    ],
)
@pytest.mark.parametrize("beside_the_debt", [False, True])
def test_a_bank_or_insurer_is_flagged(columns, cells, flagged, beside_the_debt):
    files = {"companies": f"ticker,{columns}\nDUNM,{cells}\n"}
    if beside_the_debt:
        said = dict(zip(columns.split(","), cells.split(","), strict=True))
        files = {"debt": frame_of("14_special_dividend/debt.csv").assign(**said)}
    assert ("bank_or_insurer" in result(written("14_special_dividend", **files))["flags"]) == flagged


def test_a_sector_that_marks_a_bank_outdates_its_results():
    ingested(WAREHOUSE, written("14_special_dividend"))
    estimate_plainly(WAREHOUSE)
    for sector, outdated in (("Industrials", False), ("Banks", True)):
        ingested(WAREHOUSE, written(companies=f"ticker,sector\nDUNM,{sector}\n"))
        assert stored(WAREHOUSE)["outdated"].tolist() == [outdated]


@pytest.fixture
def rated():
    """NORB with no quote, and with bond spreads that are published on Fridays alone."""
    days = pd.date_range("2025-05-02", "2025-06-27", freq="W-FRI")
    ingested(
        WAREHOUSE, written("02_upfront", upfront=None, rates=pd.DataFrame({"date": days, "rate_pct": 4}))
    )
    grades = {"BBB": 110.0, "BB": 200.0, "CCC": 900.0}
    load(
        WAREHOUSE,
        *(batch(rating_spreads={"rating": g, "date": days, "spread_bp": s}) for g, s in grades.items()),
    )

    def spreads(*days):
        estimate_plainly(WAREHOUSE, start="2025-05-19")
        rows = stored(WAREHOUSE).set_index("as_of")
        found = rows["market_spread_bp"].where(rows["spread_source"] == "rating", 0)
        return found[list(days)].tolist()

    return spreads


def test_each_day_uses_its_own_rating(rated):
    ingested(WAREHOUSE, CASES / "10_rating_history.csv")
    assert rated("2025-05-19", "2025-05-20", "2025-06-30") == [200, 900, 900]
    assert query(WAREHOUSE, "SELECT ticker, rating FROM companies ORDER BY 1").values.tolist() == [
        ["KESW", "A-"],
        ["NORB", "CCC+"],
    ]
    ingested(WAREHOUSE, written(more="ticker,date,rating\nNORB,2025-06-16,WR\n"))
    outdated = stored(WAREHOUSE).query("outdated")["as_of"]
    assert (outdated.min(), len(outdated)) == (pd.Timestamp("2025-06-16"), 11)
    assert rated("2025-06-13", "2025-06-16") == [900, 0]


def test_a_files_undated_rating_holds_until_a_dated_one_and_both_yield_to_the_settings(rated):
    ingested(WAREHOUSE, written(dated="ticker,rating,rating_date\nNORB,BB,2025-06-02\n"))
    [summary] = ingested(WAREHOUSE, written(plain="ticker,rating\nNORB,CCC\n"))
    assert "only until the first dated one: NORB" in summary.warnings[0]
    assert rated("2025-05-30", "2025-06-02") == [900, 200]
    load(WAREHOUSE, batch("settings", -1, companies={"ticker": ["NORB"], "rating": "BBB"}))
    assert rated("2025-05-30", "2025-06-02") == [110, 110]


def test_a_history_may_have_several_agencies_a_changed_name_and_a_blank_date():
    folder = written(
        ratings="Symbol,Name,Agency,Rating,Date\nA,New Inc,Fitch,BB+,2025-03-14\n"
        "A,New Inc,Moody's,Ba1,2025-03-14\n"
        "A,Old Inc,Fitch,BBB,2021-01-15\nB,Bee,Fitch,A,\n"
    )
    assert values(folder, "rating") == [
        ("A", "2021-01-15", "BBB"),
        ("A", "2025-03-14", "BB+"),
        ("B", "NaT", "A"),
    ]
    assert [name for _, _, name in values(folder, "name")] == ["New Inc", "Bee"]


def test_an_index_rating_picks_its_spread(rated):
    [reading] = read_files([CASES / "13_index_rating.csv"])
    assert not reading.notes
    ingested(WAREHOUSE, written(index="ticker,rating\nNORB,BBB2\n"))
    assert rated("2025-06-30") == [110]


def test_a_note_of_several_lines_is_skipped():
    note = (CASES / "08_footnote.csv").read_text().split("\n", 2)[2]
    legal = '"(c) 2025 Maker, Inc. All rights reserved.\nMAKER, and its logo, are our marks, since 1988\n"\n'
    for text in (note, legal, '"Notes:\nPrices of June 30, 2025, 4:00 PM\nCopyright 2025, Vendor, Inc"\n'):
        assert len(values(written(prices=f"ticker,date,close\nA,2025-06-30,5\n{text}"), "close")) == 1


def test_a_list_of_unread_columns_says_how_many_it_leaves_out():
    extra = [f"x{number}" for number in range(11)]
    folder = written(prices=f"ticker,date,close,{','.join(extra)}\nA,2025-06-30,5{',a' * 11}\n")
    [reading] = read_files([folder], ReadOptions())
    assert reading.notes == (f"Columns not read: {', '.join(extra[:8])} and 3 more.",)
