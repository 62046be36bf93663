"""Scores the debt that we read from the SEC's facts against Compustat's. docs/daily.md has the figures.

`PYTHONPATH=tests .venv/bin/python -m support.debt_score` prints them. Compustat gives operating leases as one
sum, and the score takes a fifth of it as current. With none, about two points fewer quarters are right.
The rules are not blind to the "held out" companies, so that column is no test out of sample.
"""

import gzip
import json
import zlib
from datetime import date

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.edgar import Facts
from support.places import third_party

# Just after the last filing in the data.
TODAY = date(2024, 4, 30)
# Compustat gives operating leases as one sum. With a fifth of them current, short + long/2 holds 0.6 of it.
LEASE_WEIGHT = 0.6
TOLERANCE = 0.1


def held_out(ticker):
    """A third of the companies, whose figures were not looked at while the rules were written."""
    return zlib.crc32(ticker.encode()) % 3 == 0


def companies():
    with gzip.open(third_party("sec_debt") / "companyfacts.jsonl.gz", "rt") as lines:
        replies = map(json.loads, lines)
        return {reply["entityName"]: Facts(reply["cik"], reply["facts"]) for reply in replies}


def tables(facts_by_ticker):
    for ticker, facts in facts_by_ticker.items():
        try:
            yield debt_reply(facts, TODAY).tables[Kind.BALANCE_SHEETS].assign(ticker=ticker)
        except NotCoveredError:
            continue


def scored(facts_by_ticker, lease_weight=LEASE_WEIGHT):
    """Compustat's quarters, each with our figure as it was first filed and whether that is right."""
    expected = pd.read_csv(third_party("sec_debt") / "expected.csv", parse_dates=["period_end"])
    ours = pd.concat(tables(facts_by_ticker)).drop_duplicates(["ticker", "period_end"])
    quarters = expected[expected["ticker"].isin(facts_by_ticker)].merge(
        ours, how="left", on=["ticker", "period_end"]
    )
    barrier_m = (quarters["short_term_debt"] + quarters["long_term_debt"] / 2) / 1e6
    with_leases = quarters["short_term_debt_m"].fillna(0) + quarters["long_term_debt_m"] / 2
    without = with_leases - lease_weight * quarters["operating_leases_m"]
    return quarters.assign(
        held_out=quarters["ticker"].map(held_out),
        served=barrier_m.notna(),
        right=barrier_m.between((1 - TOLERANCE) * without, (1 + TOLERANCE) * with_leases),
        caveat=quarters["caveat"].fillna(""),
    )


def figures(quarters):
    right, wrong = quarters["right"], quarters["served"] & ~quarters["right"]
    flagged = quarters["caveat"] != ""
    unreconciled = quarters["caveat"].str.contains("unreconciled_debt")
    return {
        "served": quarters["served"].mean(),
        "right": right.mean(),
        "wrong with no flag": (wrong & ~flagged).mean(),
        "wrong without unreconciled_debt": (wrong & ~unreconciled).mean(),
        "of the right, flagged": flagged[right].mean(),
        "of the right, unreconciled_debt": unreconciled[right].mean(),
        "wrong, of those with no flag": wrong[quarters["served"] & ~flagged].mean(),
        "wrong, of derived_debt alone": wrong[flagged & ~unreconciled].mean(),
        "wrong, of unreconciled_debt": wrong[unreconciled].mean(),
    }


if __name__ == "__main__":
    scores = scored(companies())
    parts = {"all": scores, "design": scores[~scores["held_out"]], "held out": scores[scores["held_out"]]}
    table = pd.DataFrame({f"{name} ({len(part)})": figures(part) for name, part in parts.items()})
    print(table.to_string(float_format="{:.1%}".format))
