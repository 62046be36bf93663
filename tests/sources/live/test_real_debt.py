"""The SEC's debt tags of 208 large borrowers, against Compustat."""

from datetime import date
from xml.etree import ElementTree

import pytest

from lastpassage.inputs import Kind
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.debt_readings import debt_from
from lastpassage.sources.live.sec.debt_tags import DEBT_TAGS, LEASE_TAGS
from support.debt_score import companies, figures, scored, tables
from support.replies import recorded


@pytest.fixture(scope="module")
def facts():
    return companies()


@pytest.fixture(scope="module")
def quarters(facts):
    return scored(facts)


@pytest.mark.parametrize("part", ["held_out", "~held_out"])
def test_most_quarters_are_right_and_few_are_wrong_in_silence(quarters, part):
    found = figures(quarters.query(part))
    assert found["served"] >= 0.90
    assert found["right"] >= 0.82
    assert found["wrong with no flag"] <= 0.01
    # A flag on everything would be no warning.
    assert found["of the right, flagged"] <= 0.3
    assert found["of the right, unreconciled_debt"] <= 0.03


def test_classes_never_exceed_the_debt(quarters):
    classed = quarters.dropna(subset=["secured_debt", "subordinated_debt"], how="all").fillna(
        {"subordinated_debt": 0}
    )
    assert len(classed) > 30
    assert classed.eval("secured_debt + subordinated_debt <= short_term_debt + long_term_debt").all()


def test_the_rows_are_those_that_an_earlier_refresh_would_have_stored(facts):
    day = date(2023, 3, 15)

    def as_of_day(company):
        tags = {
            tag: {"units": {"USD": [row for row in held["units"]["USD"] if row["filed"] <= str(day)]}}
            for tag, held in company.taxonomies["us-gaap"].items()
        }
        return company._replace(taxonomies={"us-gaap": tags})

    compared = 0
    for now in tables(facts):
        try:
            then = debt_reply(as_of_day(facts[now["ticker"][0]]), day).tables[Kind.BALANCE_SHEETS]
        except NotCoveredError:
            continue
        assert now.loc[now["filed"] <= str(day), then.columns].to_csv() == then.to_csv()
        compared += 1
    assert compared > 190


def test_teslas_long_term_debt_is_read_without_its_current_part():
    root = ElementTree.fromstring(recorded("sec_xbrl_instance_TSLA_20240630.xml.gz"))
    facts = (fact for fact in root if fact.get("contextRef") == "c-3")
    tags = {name: float(fact.text) for fact in facts if (name := fact.tag.rpartition("}")[2]) in DEBT_TAGS}
    assert debt_from({tag: tags[tag] for tag in tags if tag not in LEASE_TAGS})[:2] == (2_024e6, 5_338e6)
    # Its balance sheet's line, under a tag of its own, includes finance leases.
    assert debt_from(tags).long == 5_481e6
