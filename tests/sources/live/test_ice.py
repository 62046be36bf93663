from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.inputs.entity_names import same_entity
from lastpassage.sources.live import ice
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.upfront import spread_from_price, standard_maturity
from support.replies import ICE, LISTINGS, ask, ice_row, listings, recorded, rows

pytest_plugins = ["support.services"]

RATES = {date(2026, 7, 23): 4.0, date(2026, 9, 1): 9.0}


@pytest.mark.parametrize(
    ("day", "price", "coupon", "quantlib"),
    [
        (date(2026, 8, 24), 95.0309, 100, 222.30),
        (date(2026, 8, 24), 90.0135, 500, 803.83),
        (date(2026, 7, 24), 101.3174, 100, 69.89),
        (date(2026, 7, 24), 118.9287, 500, 67.76),
    ],
)
def test_the_four_reference_spreads(day, price, coupon, quantlib):
    assert spread_from_price(price, coupon, day, date(2031, 6, 20), 0.04) == pytest.approx(quantlib, rel=2e-4)


def isda_quote(day, coupon, hazard, rate, tenor=5):
    """The clean price and the par spread, by QuantLib's ISDA engine."""
    today = ql.Date(day.day, day.month, day.year)
    ql.Settings.instance().evaluationDate = today
    end = ql.cdsMaturity(today, ql.Period(tenor, ql.Years), ql.DateGeneration.CDS2015)
    schedule = ql.Schedule(
        *(today, end, ql.Period(ql.Quarterly), ql.WeekendsOnly(), ql.Following, ql.Unadjusted),
        *(ql.DateGeneration.CDS2015, False),
    )
    swap = ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1, 0, coupon / 1e4, schedule, ql.Following, ql.Actual360(), True, True),
        *(
            today,
            ql.WeekendsOnly().advance(today, 3, ql.Days),
            ql.FaceValueClaim(),
            ql.Actual360(True),
            True,
            today,
        ),
    )
    curve = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(hazard)), ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    swap.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount))
    return end.to_date(), 100 * (1 - swap.fairUpfront()), 1e4 * swap.fairSpread()


def test_prices_convert_as_quantlib_does_on_any_day():
    random = np.random.default_rng(7)
    days = [date(2026, 1, 1) + timedelta(days=number) for number in range(365)]
    with ql.SavedSettings():
        for day in (day for day in days if day.weekday() < 5):
            coupon, hazard, rate = (
                random.choice([100, 500]),
                10 ** random.uniform(-2.3, 0),
                random.uniform(0, 0.07),
            )
            maturity, price, spread = isda_quote(day, coupon, hazard, rate)
            assert standard_maturity(day) == maturity
            assert spread_from_price(price, coupon, day, maturity, rate) == pytest.approx(spread, rel=2e-3), (
                day
            )


def board(services, *contracts):
    services.routes[ICE] = [ice_row("2026-07-24", *contract) for contract in contracts]
    services.routes[LISTINGS] = listings(ACME=(1, "ACME MOTOR CO"))


def quote(services, code="ACMEM", rates=RATES):
    reply = ask(services, ice.cds, company={"cds_code": code}, rates=rates)
    [found] = rows(reply, Kind.CDS, "date", "spread_bp", "caveat")
    return found


def test_the_plain_senior_five_year_contract_nearest_par_is_taken(services):
    others = [
        ("SNRFOR.USD.XR14.500.2031-06-20", 118.9287),
        ("SUBLT2.USD.XR14.100.2031-06-20", 100),
        ("SNRFOR.EUR.MM14.100.2031-06-20", 100),
        ("SNRFOR.USD.MR14.100.2031-06-20", 100),
        ("SNRFOR.USD.XR14.100.2030-12-20", 100),
        ("SNRFOR.USD.XR14.25.2031-06-20", ""),
        ("odd", 100),
    ]
    contracts = [*others, ("SNRFOR.USD.XR14.100.2031-06-20", 101.3174)]
    board(services, *(("Acme", f"ACMEM.{terms}", price) for terms, price in contracts))
    assert quote(services, "acmem") == ("2026-07-24", 69.89, None)


@pytest.mark.parametrize(
    ("terms", "rates"),
    [("MR14.100.2031-06-20", RATES), ("XR14.100.2030-12-20", RATES), ("XR14.100.2031-06-20", {})],
)
def test_a_second_best_quote_is_flagged(services, terms, rates):
    board(services, ("Acme", f"ACMEM.SNRFOR.USD.{terms}", 99))
    assert quote(services, rates=rates)[2] == "suspect_quote"


@pytest.mark.parametrize(
    ("terms", "price", "kind", "words"),
    [
        ("100.2028-06-20", 99, NotCoveredError, "no five-year contract"),
        ("100.2031-06-20", 0, TransientSourceError, "no price of any"),
        ("100.2031-06-20", 110, SourceError, "no spread gives a price of 110"),
    ],
)
def test_an_unusable_price_is_refused(services, terms, price, kind, words):
    board(services, ("Acme", f"ACMEM.SNRFOR.USD.XR14.{terms}", price))
    with pytest.raises(kind, match=words):
        quote(services)


def test_other_tenors_of_the_same_day_and_clause_make_a_curve(services):
    with ql.SavedSettings():
        curve = {t: isda_quote(date(2026, 7, 24), 100, 0.004 * (t + 1), 0.04, t) for t in (1, 3, 4, 5, 10)}
    contracts = [(f"XR14.100.{maturity}", price) for maturity, price, _ in curve.values()]
    contracts += [("XR14.500.2029-06-20", 112), ("MR14.100.2033-06-20", 99), ("XR14.100.2033-12-20", 99)]
    contracts += [("XR14.100.2028-06-20", 140)]
    board(services, *(("Acme", f"ACMEM.SNRFOR.USD.{terms}", price) for terms, price in contracts))
    services.routes[ICE].append(ice_row("2026-07-23", "Acme", "ACMEM.SNRFOR.USD.XR14.100.2033-06-20", 99))
    reply = ask(services, ice.cds, company={"cds_code": "ACMEM"}, rates=RATES)
    found = dict(rows(reply, Kind.CDS, "tenor", "spread_bp"))
    assert found == pytest.approx({tenor: curve[tenor][2] for tenor in (1, 3, 5, 10)}, rel=2e-3)
    assert "2028-06-20 was left out of the curve" in reply.notes[0]
    alone = ask(services, ice.cds, company={"cds_code": "ACMEM"}, rates=RATES, settings={"cds_tenors": []})
    assert rows(alone, Kind.CDS, "tenor", "spread_bp") == [(5, found[5])]


def test_real_rows(services):
    services.routes[ICE] = recorded("ice_single_names_rows.json")
    services.routes[LISTINGS] = recorded("sec_company_tickers.json.gz")
    assert quote(services, "DELLN") == ("2026-07-24", 69.89, None)
    assert "APLINC.SNRFOR" in ask(services, ice.cds, "AAPL").origin
    with pytest.raises(NotCoveredError, match=r"nearest are ORCLE \(Oracle Cop\)"):
        ask(services, ice.cds, "ORCL")


def test_a_match_by_name_is_announced_and_a_doubtful_one_is_not_made(services):
    terms = "SNRFOR.USD.XR14.100.2031-06-20"
    finance_arm, same_code = ("Acme Mtr Cr Co LLC", f"ACMEC.{terms}", 90), ("Zenith Inc", f"ACME.{terms}", 80)
    board(services, finance_arm, same_code, ("Acme Mtr Co", f"ACMEM.{terms}", 99))
    reply = ask(services, ice.cds)
    assert "ACMEM." in reply.origin
    assert "cds_matched_by_name" in reply.tables[Kind.CDS]["caveat"][0]
    assert 'set cds_code = "ACMEM" under [companies.ACME]' in reply.notes[0]
    twins = [("Acme Mtr Co", f"ACMEM.{terms}", 99), ("Acme Motor Corp", f"ACMEX.{terms}", 98)]
    for contracts in ([finance_arm, same_code], [finance_arm, *twins]):
        board(services, *contracts)
        with pytest.raises(NotCoveredError, match=r"ACMEC \(Acme Mtr Cr Co LLC\).*set cds_code"):
            ask(services, ice.cds)
    with pytest.raises(NotCoveredError, match="name at the SEC"):
        ask(services, ice.cds, settings={"contact": None})


@pytest.mark.parametrize(
    ("registered", "market", "same"),
    [
        ("FORD MOTOR CO", "Ford Mtr Co", True),
        ("Toll Brothers, Inc.", "Toll Bros Inc", True),
        ("WILLIAMS COMPANIES, INC.", "The Williams Cos Inc", True),
        ("WHIRLPOOL CORP /DE/", "Whirlpool Corp", True),
        ("KOHLS Corp", "Kohl's Corporation", True),
        ("DELTA AIR LINES, INC.", "Delta Air Lines Inc", True),
        ("FORD MOTOR CO", "Ford Mtr Cr Co LLC", False),
        ("WILLIAMS COMPANIES, INC.", "Williams Partners L P", False),
        ("WILLIAMS COMPANIES, INC.", "Sherwin Williams Co", False),
        ("General Mills Inc", "General Mtrs Co", False),
        ("Inc.", "Corp", False),
    ],
)
def test_names_match_word_for_word(registered, market, same):
    assert same_entity(registered, market) is same
