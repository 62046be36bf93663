import duckdb
import numpy as np
import pandas as pd
import pytest

from lastpassage import LastPassageModel, load_model
from support.histories import NO_QUOTE, with_history

PARAMETERS = "sigma, drift, alpha, long_term_share, jump_rate"


@pytest.fixture
def client():
    """A plain DuckDB client that has attached the file under a name of its own."""
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{with_history()}' AS other (READ_ONLY)")
        yield connection


def random_parameters(count=150):
    rng = np.random.default_rng(3)
    ranges = {"sigma": (1e-3, 3), "drift": (1e-9, 50), "alpha": (0.01, 1.2), "jump_rate": (0.01, 100)}
    frame = pd.DataFrame({name: np.exp(rng.uniform(*np.log(ends), count)) for name, ends in ranges.items()})
    return frame.assign(drift=-frame["drift"], long_term_share=rng.uniform(size=count), asset_to_debt=2.0)


def test_the_macros_equal_the_library_for_any_parameters(client):
    rows = []
    for given in random_parameters().to_dict("records"):
        law = LastPassageModel(**given).lgd
        points = [-1, 0, 0.3, 0.6, 1 - 1e-9, 1, 2, *law.ppf([1e-3, 0.2, 0.5, 0.9, 0.999])]
        rows += [given | {"x": x, "pdf": law.pdf(x), "cdf": law.cdf(x)} for x in points]
    client.register("points", pd.DataFrame(rows))
    found = client.sql(
        f"SELECT *, other.lgd_pdf(x, {PARAMETERS}) AS p, other.lgd_cdf(x, {PARAMETERS}) AS c FROM points"
    ).df()
    assert found["cdf"].between(0.01, 0.99).sum() > 300
    np.testing.assert_allclose(found["c"], found["cdf"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(found["p"], found["pdf"], rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(("lo", "hi"), [(0, 1), (0, 0.2), (0.3, 0.301), (0.6, 1)])
def test_the_slice_macro_equals_the_library(client, lo, hi):
    given = random_parameters()
    client.register("given", given)
    found = client.sql(f"SELECT other.slice_lgd({lo}, {hi}, {PARAMETERS}) AS lgd FROM given").df()
    expected = [LastPassageModel(**row).slice_lgd(lo, hi) for row in given.to_dict("records")]
    np.testing.assert_allclose(found["lgd"], expected, rtol=0, atol=1e-10)


def test_the_row_forms_work_on_every_stored_row(client):
    rows = client.sql(
        """SELECT *, other.lgd_pdf_of(x, lgd_p50) AS pdf, other.lgd_cdf_of(x, lgd_p95) AS cdf,
            other.slice_lgd_of(x, 0, 1) AS whole FROM other.lgd_history AS x"""
    ).df()
    failed = rows["ticker"] == NO_QUOTE
    assert failed.any()
    assert rows.loc[failed, ["pdf", "cdf", "whole"]].isna().all(axis=None)
    for _, row in rows[~failed].iterrows():
        expected = (load_model(row).lgd.pdf(row["lgd_p50"]), 0.95, row["expected_lgd"])
        assert (row["pdf"], row["cdf"], row["whole"]) == pytest.approx(expected, rel=0, abs=1e-10)


def test_literals_of_any_type_are_taken_as_numbers(client):
    law = LastPassageModel(sigma=0.25, drift=-1, asset_to_debt=2, long_term_share=1, alpha=1, jump_rate=2).lgd
    assert client.sql("SELECT other.lgd_cdf(0.7, 0.25, -1, 1, 1, 2)").fetchone()[0] == pytest.approx(
        law.cdf(0.7), abs=1e-12
    )


@pytest.mark.parametrize(
    "call",
    [
        "lgd_cdf(NULL, 0.2, -1, 1, 0.5, 1)",
        "lgd_cdf('nan', 0.2, -1, 1, 0.5, 1)",
        "lgd_cdf(2, 'nan', -1, 1, 0.5, 1)",
        "lgd_cdf(0.5, 0.2, 1, 1, 0.5, 1)",
        "lgd_pdf(0.5, 0, -1, 1, 0.5, -1)",
        "slice_lgd(0.5, 0.5, 0.2, -1, 1, 0.5, 1)",
        "slice_lgd(0, 30, 0.2, -1, 1, 0.5, 1)",
    ],
)
def test_what_lies_outside_the_model_is_null(client, call):
    assert client.sql(f"SELECT other.{call}").fetchall() == [(None,)]
