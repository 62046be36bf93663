import json

import httpx
import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import fred, treasury
from support import replies
from support.replies import FRED_API, FRED_CSV, TREASURY, ask, recorded, rows

pytest_plugins = ["support.services"]


def yields(services, fetch, **query):
    return dict(rows(ask(services, fetch, **query), Kind.RATES, "date", "rate_pct"))


@pytest.mark.parametrize(("header", "gap"), [("observation_date", ""), ("DATE", ".")])
def test_fred_without_a_key(services, header, gap):
    services.routes[FRED_CSV] = f"{header},DGS5\n2024-12-31,4.38\n2025-01-01,{gap}\n2025-01-02,4.35\n"
    assert yields(services, fred.rates) == {"2025-01-02": 4.35}
    assert services.asked[0].params == {"id": "DGS5", "cosd": "2025-01-01"}


def test_fred_is_shown_the_librarys_own_agent(services):
    services.routes[FRED_CSV] = "observation_date,DGS5\n2025-01-02,4.35\n"
    yields(services, fred.rates)
    httpx.get(f"{services.url}{FRED_CSV}", trust_env=False)
    ours, the_librarys = (asked.headers["User-Agent"] for asked in services.asked)
    assert ours == the_librarys


@pytest.mark.parametrize("key", ["", "made-up-fred-key"])
def test_bond_spreads_come_in_basis_points_for_the_grades_asked(services, monkeypatch, key):
    monkeypatch.setenv("FRED_API_KEY", key)
    services.routes[FRED_CSV] = services.routes[FRED_API] = replies.fred(
        BAMLC0A4CBBB={"2025-01-01": "", "2025-01-02": "1.13"},
        BAMLH0A3HYC={"2025-01-02": "44.29"},
        BAMLC0A3CA={"2025-01-02": "72"},
    )
    reply = ask(services, fred.rating_spreads, grades=("BBB", "CCC"))
    assert rows(reply, Kind.RATING_SPREADS, "rating", "date", "spread_bp") == [
        ("BBB", "2025-01-02", 113),
        ("CCC", "2025-01-02", 4429),
    ]
    with pytest.raises(SourceError, match="not a spread in percent"):
        ask(services, fred.rating_spreads, grades=("A",))


@pytest.mark.parametrize(
    ("body", "kind", "words"),
    [
        ("observation_date,DGS5\n2025-01-02,4.3", TransientSourceError, "cut short"),
        ("Series not available\n", TransientSourceError, "no column DGS5"),
        ("observation_date,DGS5\n", SourceError, "no yield since"),
        ("observation_date,DGS5\n2025-01-02,435\n", SourceError, "not a yield in percent"),
        ("observation_date,DGS5\n2025-01-02,nan\n", SourceError, "not a yield in percent"),
    ],
)
def test_a_bad_table_is_refused(services, body, kind, words):
    services.routes[FRED_CSV] = body
    with pytest.raises(kind, match=words):
        yields(services, fred.rates)


def test_fred_with_a_key_reads_every_page(services, monkeypatch):
    monkeypatch.setenv("LASTPASSAGE_FRED_API_KEY", "made-up-fred-key")
    given = [{"date": f"2025-01-0{day}", "value": value} for day, value in enumerate([".", "4.1", "4.2"], 1)]

    def page(asked):
        return {"count": 3, "observations": given[int(asked.params["offset"]) :][:2]}

    services.routes[FRED_API] = page
    assert yields(services, fred.rates) == {"2025-01-02": 4.1, "2025-01-03": 4.2}


def test_the_treasury_is_read_by_column_name_across_years(services):
    services.routes[f"{TREASURY}2024"] = 'Date,"5 Yr","7 Yr"\n12/31/2024,4.38,4.48\n12/02/2024,4.08,4.13'
    services.routes[f"{TREASURY}2025"] = 'Date,"1.5 Month","5 Yr"\n01/02/2025,,4.35'
    services.routes[f"{TREASURY}2026"] = ""
    found = yields(services, treasury.rates, start="2024-12-15", now="2026-01-02T12:00")
    assert found == {"2024-12-31": 4.38, "2025-01-02": 4.35}


def test_the_real_files_of_fred_and_the_treasury_agree(services):
    services.routes[FRED_CSV] = recorded("fredgraph_DGS5.csv")
    from_fred = yields(services, fred.rates, start="2000-01-01")
    for year in (2000, 2023):
        services.routes[f"{TREASURY}{year}"] = recorded(f"treasury_par_yield_{year}.csv")
        found = yields(services, treasury.rates, start=f"{year}-01-01", now=f"{year}-12-31T12:00")
        assert len(found) > 150
        assert found == {day: from_fred[day] for day in found}
    services.routes[FRED_CSV] = recorded("fredgraph_DGS5_old_header.csv")
    assert yields(services, fred.rates, start="2018-01-01").items() < from_fred.items()


def test_the_shape_of_a_real_api_reply(services, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "made-up-fred-key")
    services.routes[FRED_API] = json.loads(recorded("fred_api_observations.json"))
    # The recording is of GDP, so it is read whole and then refused.
    with pytest.raises(SourceError, match="for 1947-01-01, which is not a yield"):
        yields(services, fred.rates, start="1946-01-01")
