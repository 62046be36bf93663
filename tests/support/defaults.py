"""Warehouses and files for `validate`: a simulated market with whole curves, and the real defaults."""

import functools
import tempfile
from pathlib import Path

import pandas as pd

from lastpassage.sources.simulated import random_companies
from support.histories import WAREHOUSE, parsed_json
from support.markets import estimate_plainly, load, market

# Each tenor's spread over the five-year one.
SHAPE = {1.0: 0.3, 2.0: 0.5, 3.0: 0.7, 5.0: 1.0, 7.0: 1.2, 10.0: 1.3}
COMPANIES = random_companies(12)
TICKERS = [company.ticker for company in COMPANIES]
DAYS = pd.bdate_range("2024-10-01", "2025-06-30")
ESTIMATED = DAYS[DAYS >= "2025-05-01"]


def with_curves():
    """Put the default warehouse in the working folder: twelve simulated companies over two months."""
    WAREHOUSE.write_bytes(_with_curves())
    return WAREHOUSE


@functools.cache
def _with_curves():
    rows = market(COMPANIES, DAYS)
    five = rows.tables["cds"].query("date >= '2025-04-01'")
    curves = [five.assign(tenor=tenor, spread_bp=five["spread_bp"] * ratio) for tenor, ratio in SHAPE.items()]
    rows.tables["cds"] = pd.concat(curves, ignore_index=True)
    with tempfile.TemporaryDirectory() as folder:
        warehouse = Path(folder) / WAREHOUSE
        load(warehouse, rows)
        estimate_plainly(warehouse, start=ESTIMATED[0].date())
        return warehouse.read_bytes()


def write_defaults(*lines, header="ticker,default_date,recovery,seniority"):
    Path("defaults.csv").write_text("\n".join([header, *(",".join(map(str, line)) for line in lines)]) + "\n")
    return "defaults.csv"


def validated(cli, *options, code=0):
    return parsed_json(cli("validate", "--format", "json", *options), code)
