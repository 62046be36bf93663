"""The manual's queries give the right answers. Those are worked out without SQL."""

import re
from datetime import date

import numpy as np
import pytest

from lastpassage import load_model, read_view
from lastpassage.settings import ModelSettings
from support.histories import AIRLINE, BANK, CARMAKER, NO_QUOTE, WAREHOUSE, with_history
from support.manual import PAGES, examples, text_of
from support.markets import batch, estimate_plainly, load

RECIPES = dict(re.findall(r"### (.+)\n\n```sql\n([^`]+)```", text_of("results") + text_of("auditing")))
RATED = [AIRLINE, BANK, CARMAKER]
CHECKS = {}


def answers(title):
    return lambda check: CHECKS.setdefault(title, check)


class Stored:
    """A history, a restatement in run 2 and an experiment in run 3."""

    def __init__(self):
        report = read_view("balance_sheets").query("ticker == @AIRLINE").sort_values("period_end").tail(1)
        load(
            WAREHOUSE,
            batch(
                balance_sheets=report[["ticker", "period_end", "filed"]].assign(
                    long_term_debt=2e9, secured_debt=1e9
                )
            ),
            batch(companies={"ticker": [AIRLINE, CARMAKER], "sector": "Transport"}),
        )
        load(WAREHOUSE, batch(cds={"ticker": BANK, "date": ["2025-06-30"], "pd_5y": 0.2}))
        estimate_plainly(WAREHOUSE, start=date(2025, 6, 27))
        estimate_plainly(WAREHOUSE, scenario="fast", model=ModelSettings(jump_rate=2))
        self.file = WAREHOUSE.read_bytes()
        self.versions = read_view("lgd_versions").sort_values(["ticker", "as_of", "run_id"])
        self.history = self.versions[self.versions["run_id"] < 3].drop_duplicates(
            ["ticker", "as_of"], keep="last"
        )
        self.latest = self.on("2025-06-30")

    def on(self, day):
        return self.history[self.history["as_of"] == day].set_index("ticker")

    def models(self):
        return [load_model(self.latest.loc[ticker]) for ticker in RATED]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("cookbook"))
        patch.setenv("LASTPASSAGE_WAREHOUSE", str(with_history()))
        return Stored()


@pytest.fixture
def stored(built, clean_desk):
    WAREHOUSE.write_bytes(built.file)
    return built


@answers("Each method by sector")
def _(found, stored):
    transport, unknown = found.to_dict("records")
    rows = stored.latest.loc[[AIRLINE, CARMAKER]]
    assert list(transport.values()) == pytest.approx(
        ["Transport", 2, rows["expected_lgd"].mean(), rows["mixture_lgd"].mean(), rows["forecast_lgd"].mean()]
    )
    assert unknown["mixture"] == stored.latest["mixture_lgd"][BANK]


@answers("Companies that need attention")
def _(found, stored):
    assert found[["ticker", "status", "flags"]].values.tolist() == [
        [AIRLINE, "ok", stored.latest["flags"][AIRLINE]],
        [BANK, "ok", "quote_mismatch"],
        [NO_QUOTE, "no_cds", ""],
    ]


@answers("Month-end history of one company")
def _(found, stored):
    days = ["2025-04-30", "2025-05-30", "2025-06-30"]
    assert list(found["expected_lgd"]) == [stored.on(day)["expected_lgd"][CARMAKER] for day in days]


@answers("Largest moves over 30 days")
def _(found, stored):
    moves = (stored.latest["expected_lgd"] - stored.on("2025-05-30")["expected_lgd"]).dropna()
    assert found[["ticker", "change"]].values.tolist() == [
        list(move) for move in moves.sort_values(key=abs)[::-1].items()
    ]
    assert list(found["ticker"][found["across_revision"]]) == [AIRLINE]


@answers("Chance of losing more than 60%")
def _(found, stored):
    assert list(found["above_60"]) == pytest.approx(
        [1 - model.lgd.cdf(0.6) for model in stored.models()], abs=1e-10
    )


@answers("Any slice of the debt")
def _(found, stored):
    assert list(found["senior_lgd"]) == pytest.approx(
        [model.slice_lgd(0, 0.4) for model in stored.models()], abs=1e-10
    )
    whole = 0.4 * found["senior_lgd"] + 0.6 * found["junior_lgd"]
    assert list(whole) == pytest.approx(list(stored.latest["expected_lgd"][RATED]), abs=1e-10)


@answers("The market's curve against the models")
def _(found, stored):
    pds = [model.default_time.cdf([1, 2, 3, 5, 7, 10]) for model in stored.models()]
    np.testing.assert_allclose(found["model_pd"], np.concatenate(pds), atol=1e-10)
    five = found.query("horizon_years == 5")
    for name in ("market_pd", "mixture_pd", "market_spread_bp"):
        np.testing.assert_allclose(five[name], stored.latest[name][RATED], rtol=1e-6)


@answers("Experiments beside the official numbers")
def _(found, stored):
    np.testing.assert_array_equal(found["official"], stored.latest["expected_lgd"])
    np.testing.assert_array_equal(found["expected_lgd"], stored.versions.query("run_id == 3")["expected_lgd"])


@answers("Results that a later run changed")
def _(found, stored):
    assert list(zip(found["ticker"], found["as_of"].dt.day, strict=True)) == [
        (AIRLINE, 27),
        (AIRLINE, 30),
        (BANK, 30),
    ]
    first = stored.versions.query("run_id == 1 and ticker == @BANK")["expected_lgd"].iloc[-1]
    assert found["previous"].iloc[-1] == first


@answers("Where each version of a debt figure came from")
def _(found, stored):
    assert (found["long_term_debt"][0], found["origin"][0]) == (2e9, "made up for a test")
    assert found["period_end"][1] == found["period_end"][0] > found["period_end"][2]


def test_every_query_has_a_check():
    assert set(RECIPES) == set(CHECKS)
    assert len(RECIPES) == sum(each.language == "sql" for page in PAGES for each in examples(page))


@pytest.mark.parametrize("title", RECIPES)
def test_a_query_gives_the_right_answer(stored, title):
    CHECKS[title](read_view(RECIPES[title]), stored)
