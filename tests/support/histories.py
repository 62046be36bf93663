"""Warehouses with results in them, for the commands that read. All companies are simulated."""

import csv
import io
import json
from datetime import date
from pathlib import Path

import duckdb

from lastpassage.sources.simulated import DEMO_COMPANIES
from support.markets import estimate_plainly, load, market, query, with_a_stopped_feed
from support.sharing import built_once

WAREHOUSE = Path("lastpassage.duckdb")
COMPANIES = [DEMO_COMPANIES[index] for index in (0, 1, 3)]
AIRLINE, BANK, CARMAKER = (company.ticker for company in COMPANIES)
NO_QUOTE = "SIM-GROCER"
FIRST_DAY, LAST_DAY = date(2025, 4, 1), date(2025, 6, 30)


def with_history():
    """Put the default warehouse in the working folder: a quarter's results, one company whose quotes stop."""
    return _history(WAREHOUSE)


@built_once
def _history(warehouse):
    load(warehouse, with_a_stopped_feed(market([*COMPANIES, DEMO_COMPANIES[5]]), NO_QUOTE))
    estimate_plainly(warehouse, start=FIRST_DAY)


def latest(ticker):
    [row] = query(WAREHOUSE, "FROM lgd_latest WHERE ticker = ?", [ticker]).to_dict("records")
    return row


def tamper(statement):
    """Edit the published file, as someone with a read-write client could."""
    WAREHOUSE.chmod(0o644)
    with duckdb.connect(str(WAREHOUSE)) as connection:
        [(count,)] = connection.execute(statement).fetchall()
    assert count > 0


def parsed_json(outcome, code=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    assert outcome.returncode == code, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=refuse)


def parsed_csv(outcome, code=0):
    assert outcome.returncode == code, outcome.stderr
    return list(csv.DictReader(io.StringIO(outcome.stdout, newline="")))


def assert_refused(outcome, *words):
    assert (outcome.returncode, outcome.stdout) == (2, ""), outcome.stderr
    for word in words:
        assert word in " ".join(outcome.stderr.split())
