import csv
import json

import pytest

from lastpassage.inputs.entity_names import same_entity
from lastpassage.sources.live.sec.edgar import listing, other_names
from support.replies import LISTINGS, ask, listings, recorded

pytest_plugins = ["support.services"]


@pytest.mark.parametrize(
    ("registered", "market"),
    [
        ("INTERNATIONAL WIDGET MACHINES CORP", "Intl Widget Machs Corp"),
        ("GENERAL KETTLE CO", "Gen Kettle Co"),
        ("ACME HOLLOW GROUP INC", "Acme Hollow Gp Inc"),
        ("TEXAS BELLOWS INC", "TX Bellows Inc"),
        ("BANK OF ATLANTIS CORP /DE/", "Bk Atlantis Corp"),
        ("ACME PROPERTIES TRUST \\MD\\", "Acme Pptys Tr"),
        ("FIZZ POP CO", "FIZZPOP CO"),
        ("Wile's, Inc.", "Wile s Inc"),
        ("W.E.C. Partners L.P.", "W E C Partners L P"),
    ],
)
def test_the_markets_short_forms_match(registered, market):
    assert same_entity(registered, market)


@pytest.mark.parametrize(
    ("registered", "market"),
    [
        ("Acmetron Corp", "Acme Corp"),
        ("Genial Kettle Co", "Gen Kettle Co"),
        ("United Rail Corp", "Un Rail Corp"),
        ("Acme Gypsum Inc", "Acme Gp Inc"),
        ("Acme Inc", "Acme Gp Inc"),
        ("GENERAL KETTLE CO", "Gen Kettle Cap Corp"),
        ("Acme Bros Inc", "Acme Brothers Inc"),
        ("Kettle General Co", "Gen Kettle Co"),
    ],
)
def test_a_proper_name_is_never_guessed_and_no_word_is_left_over(registered, market):
    assert not same_entity(registered, market)


def test_a_name_that_fits_two_companies_goes_to_the_one_that_it_spells_or_to_neither():
    tech, technologies = "ACME TECH INC /DE/", "ACME TECHNOLOGIES INC"
    assert same_entity(technologies, "Acme Tech Inc", ["Zenith Inc"])
    assert same_entity(tech, "Acme Tech Inc", [technologies])
    assert not same_entity(technologies, "Acme Tech Inc", [tech])
    assert not same_entity(tech, "Acme Tech Corp", [technologies])
    assert not same_entity(tech, "Acme Tech Inc", [tech])


def test_a_companys_other_share_class_is_no_rival_for_its_name(services):
    services.routes[LISTINGS] = listings(ACME=(1, "Acme Co"), ACMEB=(1, "Acme Co"), ACMX=(2, "Acme Corp"))
    assert ask(services, lambda query: other_names(query, listing(query))) == ["Acme Corp"]
    assert len(services.asked) == 1


@pytest.fixture(scope="module")
def pairs():
    return list(csv.DictReader(recorded("entity_names.csv").decode().splitlines()))


def test_real_names_match_their_own_pair_and_no_other(pairs):
    true = {(row["sec_name"], row["cds_name"]) for row in pairs if row["same"] == "True"}
    crossed = {(one["sec_name"], other["cds_name"]) for one in pairs for other in pairs}
    matched = {pair for pair in crossed if same_entity(*pair)}
    assert matched <= true
    assert len(matched) >= 0.85 * len(true)


def test_real_names_match_no_wrong_company_in_the_secs_whole_list(pairs):
    listed = {row["title"] for row in json.loads(recorded("sec_company_tickers.json.gz")).values()}
    unlabelled = {
        (name, row["cds_name"])
        for row in pairs
        for name in listed
        if same_entity(name, row["cds_name"]) and (name, "True") != (row["sec_name"], row["same"])
    }
    # The file pairs this one only with a wrong company.
    assert unlabelled == {("SERVICE CORP INTERNATIONAL", "Svc Corp Intl")}
