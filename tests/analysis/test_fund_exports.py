"""Holdings as funds export them. The names and amounts here are invented, but for the two real files."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.analysis.portfolio.positions import read_holdings
from lastpassage.errors import InputError
from lastpassage.inputs.entity_names import Register
from lastpassage.sources.files import FileSettings, ReadOptions, read_files
from support.histories import WAREHOUSE, parsed_json
from support.markets import estimate_plainly, load
from support.places import ROOT, third_party


def read(text, codes=None, **options):
    Path("fund.csv").write_text(text)
    return read_holdings(Path("fund.csv"), ReadOptions(**options), FileSettings(tickers=codes or {}), 5)


def fields(found, *names):
    return [tuple(getattr(each, name) for name in names) for each in found.positions]


def test_the_four_hard_cases(cli):
    load(WAREHOUSE, *(each.batch for each in read_files([ROOT / "docs" / "example"])))
    estimate_plainly(WAREHOUSE)
    losses = {"05_side": 0, "06_maturity": 2_681, "07_fund_export": 186_367, "12_title_unit": 465_918}
    for name, loss in losses.items():
        found = parsed_json(
            cli("holdings", ROOT / "tests/data/hard_cases" / f"{name}.csv", "--format", "json")
        )
        assert found["total"]["expected_loss"] == pytest.approx(loss, abs=0.5)


def test_a_name_gives_its_issuer_and_any_rank():
    found = read(
        "Fund Name:,Invented High Yield\n\n"
        "Name,Identifier,SEDOL,Weight,Coupon,Par Value,Market Value,Local Currency,Maturity\n"
        "ACME CO/THE SR SECURED 144A 02/46 4.9,US000000AA11,-,1,4.9,100,90,USD,02/15/2046\n"
        "ACME CO/THE COMPANY GUAR 03/31 5.05,US000000AB11,-,1,5.05,200,190,USD,03/25/2031\n"
        "BOLT 66 JR SUBORDINA 12/99 VAR,US111111AA11,-,1,6,300,290,USD,12/31/2099\n"
        "COG ACQUISITION SUB INC SR UNSECURED 01/30 3,US222222AA11,-,1,3,400,390,USD,01/30/2030\n"
        "US TREASURY N/B 05/35 4.25,US912828AA11,-,1,4.25,500,490,USD,05/15/2035\n"
        "US DOLLAR,CASH_USD,-,1,-,7,7,USD,-\n"
        "TOTAL SYSTEMS INC,US333333AA11,-,1,3,50,40,USD,01/30/2030\n"
        "Total,,,,,1557,,,\n"
    )
    assert fields(found, "issuer", "exposure", "seniority", "is_bond") == [
        ("ACME CO", 100, "secured", False),
        ("ACME CO", 200, None, True),
        ("BOLT 66", 300, "subordinated", False),
        ("COG ACQUISITION SUB INC", 400, "senior_unsecured", False),
        ("TOTAL SYSTEMS INC", 50, None, True),
    ]
    assert [(each.line, each.kind) for each in found.set_aside] == [(8, "government"), (9, "cash")]


def test_of_several_ranks_in_a_name_the_junior_one_counts():
    ranks = {
        "A 2ND LIEN TERM LOAN,Bank Loan": None,
        "A SUBORDINATED TERM LOAN,Loan": "subordinated",
        "A SENIOR SECURED SECOND LIEN NOTES,": None,
        "A Unsecured Subordinated Notes,": "subordinated",
        "A 5.5% 2030 (Subordinated),": "subordinated",
        "A 5.5% 2030 Sub,": "subordinated",
        "A TERM LOAN B,": "loan",
        "A 1ST LIEN TERM LOAN,": "loan",
    }
    found = read("Name,Asset Class,Par\n" + "".join(f"{line},1\n" for line in ranks))
    assert fields(found, "issuer", "seniority") == [("A", rank) for rank in ranks.values()]
    assert "2ND LIEN" in found.positions[0].seniority_note
    assert fields(read("ticker,exposure,description\nA,1,was once secured\n"), "seniority") == [(None,)]


def test_a_maturity_may_be_in_months():
    assert fields(read("ticker,par,Maturity (months)\nA,1,6\nA,1,Evergreen\n"), "horizon_years") == [
        (0.5,),
        (5,),
    ]


def test_the_secs_form_has_par_as_its_balance():
    found = read(
        "name,lei,title,cusip,isin,balance,valUSD,assetCat,issuerCat,payoffProfile\n"
        "Acme Corp,x,Acme Corp Subordinated Notes,000000AA1,US000000AA11,100,90,DBT,CORP,Long\n"
        "Bolt LLC,x,Bolt TL B,111111AA1,,200,190,LON,CORP,Short\n"
        "United States Treasury,x,Note,912828AA1,,300,290,DBT,UST,Long\n"
        "Some Bank,x,CDX HY,N/A,,1,5,DCR,OTHER,N/A\n"
        "Acme Corp,x,Common,000000101,,9,90,EC,CORP,Long\n"
    )
    assert fields(found, "issuer", "exposure", "seniority") == [
        ("ACME CORP", 100, "subordinated"),
        ("BOLT LLC", -200, "loan"),
    ]
    assert [each.kind for each in found.set_aside] == ["government", "derivative", "equity"]


@pytest.mark.parametrize(
    ("text", "exposures"),
    [
        ("Name,Market Value,Notional Value,Price\nAcme,450,450,90\n", [500]),
        ("Name,Par,Market Value,Price\nAcme,,450,90\nBolt,7,1,50\n", [500, 7]),
        ("Name,Par,Price\nAcme,2,90\nBolt,3,80\nTotal,5,170\n", [2, 3]),
        ("Net assets (USD millions),31250\nName,Par\nAcme,2\n", [2]),
        ("Name,Par\nAcme,2\nBolt,3\nFinancials Total,5\nNet Assets,5\n", [2, 3]),
        ("ticker,exposure,Asset Class,Description\nA,5,Loan,Money market line\nA,-4,CDS,\n", [5, -4]),
        ("Name,Par,Market Value (USD),Price,Local Currency\nAcme,5,6,99,EUR\n", [5]),
        ("ticker,par,Buy/Sell\nA,5,B\nA,6,S\n", [5, -6]),
        ("Book (in USD millions)\nName,Par\nAcme,1.5\n", [1.5e6]),
        ("Name,Par\nAcme,2\nAll amounts in thousands\n", [2e3]),
        ("Book in millions\nName,Par (USD k)\nAcme,2\n", [2e3]),
        ("ticker,notional,side\nA,5,Bought protection\nA,5,sold_protection\nA,-5,S\nA,5,\n", [-5, 5, -5, 5]),
        ("ticker,notional,Protection,Asset Class\nA,5,Buy,CDS\nA,6,Sell,CDS\n", [-5, 6]),
        ("ticker,par,Buy/Sell\nA,5,Buy\nA,6,Sell\n", [5, -6]),
        ("Name,Asset Class,Par,Currency\nAcme,Bond,5,USD\nEUR CASH,Cash,9,EUR\n", [5]),
        ("Name,Par\nCash America Inc,1\nTreasury Wine Estates,2\nTotal Capital SA,4\n", [1, 2, 4]),
    ],
)
def test_the_exposure_is_par_with_its_unit_and_its_side(text, exposures):
    assert [each.exposure for each in read(text).positions] == pytest.approx(exposures)


def test_a_maturity_is_a_date_in_this_century_or_the_years_left():
    found = read("ticker,par,maturity\nA,1,01-Feb-46\nA,1,2027-03-15\nA,1,Perpetual\nA,1,18m\nA,1,2.5\n")
    assert fields(found, "maturity", "horizon_years") == [
        (date(2046, 2, 1), 5),
        (date(2027, 3, 15), 5),
        (None, 5),
        (None, 1.5),
        (None, 2.5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Market Value,Notional Value\nAcme,450,450\n", "line 1: a loss is on par"),
        ("Name,Market Value,Price\nAcme,450,0.9\n", "line 2: the usual price is 0.9"),
        ("Name,Market Value,Price\nAcme,450,-\n", "line 2: price is '-'"),
        ("Name,Par,Face Value\nAcme,1,2\n", "both give the par"),
        ("A fund of 3 billion\nName,Par\nAcme,1\n", "line 1: .*--unit exposure="),
        ("Name,Par,Currency,Market Currency\nAcme,1,USD,USD\nBolt,1,USD,EUR\n", "EUR and USD"),
        ("ticker,notional,side\nA,5,Buy\n", "line 2: the side is 'Buy'.*side=ignore"),
        ("ticker,Nominal,side,Product\nA,5,Buy,CDS\n", "line 2: .*Give bought protection"),
        ("Market value in thousands\nName,Par\nAcme,1\n", "line 1: .*--unit exposure="),
        ("Name,Par\nAcme,1\nLimits are set in millions.\n", "line 3: .*--unit exposure="),
        ("Name,Notional,Local Currency\nAcme,1,JPY\nBolt,1,USD\n", "JPY and USD"),
        ("ticker,notional,side\nA,-5,Long\n", "line 2: .*the amount is negative"),
        ("ticker,par,maturity\nA,5,1946-02-01\n", "line 2: maturity is '1946-02-01'"),
        ("ticker,par,maturity\nA,5,2031\n", "line 2: maturity is '2031'"),
        ("ticker,par,pd\nA,5,2\n", "line 2: pd is 2"),
        ("ticker,par,pd\nA,5,-1%\n", "line 2: pd is -0.01"),
        ("ticker,par,correlation\nA,5,1\n", "line 2: correlation is 1"),
        ("Name,Par\nUSD CASH,5\n", "no position in a company's debt"),
    ],
)
def test_what_cannot_be_honoured_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_mapping_is_by_name_or_cusip_and_the_narrowest_wins():
    codes = {"Acme Credit LLC": "acme", "111111": "B", "111111AB1": "C", "US222222AA11": "D"}
    text = (
        "Name,CUSIP,ISIN,Par\nACME CREDIT LLC MTN,000000AA1,,1\nBolt,111111AA1,,1\nBolt,,US111111AB15,1\n"
        "Cog,,US222222AA11,1\nDial,333333AA1,,1\n"
    )
    assert [each.ticker for each in read(text, codes).positions] == ["ACME", "B", "C", "D", ""]


@pytest.mark.parametrize(
    ("issuer", "ticker"),
    [
        ("FORD MOTOR COMPANY", "F"),
        ("FORD MOTOR", "F"),
        ("FORD MOTOR CREDIT COMPANY LLC", None),
        ("MEDTRONIC INC", None),
        ("EATON CORPORATION", None),
        ("PHILLIPS 66", "PSX"),
        ("PHILLIPS 66 CO", None),
        ("MERCK & CO", "MRK"),
        ("BLUE OWL CAPITAL CORP", "OBDC"),
        ("BLUE OWL CAPITAL", None),
        ("OLD REPUBLIC INTERNATIONAL CORPORA", "ORI"),
        ("M&T BANK", None),
        ("", None),
    ],
)
def test_an_issuer_is_matched_only_to_itself(issuer, ticker):
    names = {"F": "Ford Motor Co", "MDT": "Medtronic plc", "ETN": "Eaton Corp plc", "PSX": "Phillips 66"}
    names |= {"MRK": "Merck & Co., Inc.", "OWL": "BLUE OWL CAPITAL INC.", "OBDC": "Blue Owl Capital Corp"}
    assert (
        Register(names | {"MTB": "M&T BANK CORP", "ORI": "OLD REPUBLIC INTERNATIONAL CORP"}).only_match(
            issuer
        )
        == ticker
    )


def test_the_two_real_files():
    folder = third_party("holdings")
    tables = {
        "ishares_lqd.csv": pd.read_csv(folder / "ishares_lqd.csv", thousands=","),
        "ishares_lqdb.xlsx": pd.read_excel(folder / "ishares_lqdb.xlsx", engine="openpyxl"),
    }
    for name, table in tables.items():
        bonds = table[table["Asset Class"] == "Fixed Income"]
        found = read_holdings(folder / name, ReadOptions(), FileSettings(), 1)
        assert [each.exposure for each in found.positions] == bonds["Par Value"].tolist()
        assert [each.maturity for each in found.positions] == pd.to_datetime(
            bonds["Maturity"]
        ).dt.date.tolist()
        assert {each.kind for each in found.set_aside} == {"cash"}
