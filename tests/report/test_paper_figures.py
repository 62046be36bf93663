"""The figures of `paper --report`, read back from the browser, against what the paper's text says of them."""

import numpy as np
import pandas as pd
import pytest

from support.places import REFERENCE

PUBLISHED = pd.read_csv(REFERENCE / "paper_table.csv", index_col="ticker")
_LINES = """charts => charts.map(({dataset, data}) =>
    [dataset.ticker ?? dataset.chart, data.map(({name, x, y}) => [name, x, y])])"""


def share_between(line, low, high):
    grid = np.linspace(low, high, 4001)
    return np.trapezoid(np.interp(grid, *line, left=0, right=0), grid)


def mean_and_spread(line):
    x, y = line
    mean = np.trapezoid(x * y, x) / np.trapezoid(y, x)
    return mean, np.sqrt(np.trapezoid((x - mean) ** 2 * y, x))


def distance(one, other):
    """The largest difference between two densities, as a share of the first one's peak."""
    grid = np.linspace(max(one[0][0], other[0][0]), 20, 4001)
    return abs(np.interp(grid, *one) - np.interp(grid, *other)).max() / one[1].max()


def test_the_figures_are_as_the_paper_describes(cli, visit, tmp_path):
    assert cli("paper", "--report", "paper.html").returncode == 0
    page = visit(tmp_path / "paper.html", width=390)
    page.wait_for_selector("[aria-busy=false]")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert "All 32 figures" in page.locator("#verdict").inner_text()
    assert page.locator(".scatterlayer .js-line").count() >= 8 + 8 + 3 * 8
    figures = {
        figure: {name: np.array([x, y]) for name, x, y in lines}
        for figure, lines in page.locator(".chart").evaluate_all(_LINES)
    }

    loss = figures["lgd"]
    assert list(loss) == list(PUBLISHED.index)
    for ticker, line in loss.items():
        assert np.trapezoid(line[1], line[0]) == pytest.approx(1, abs=0.005)
        assert mean_and_spread(line)[0] == pytest.approx(PUBLISHED.expected_lgd[ticker], abs=0.001)
    assert {name for name, line in loss.items() if share_between(line, 0.5, 0.7) > 0.5} == {
        "TSN",
        "WMB",
        "WHR",
    }
    assert {name for name, line in loss.items() if share_between(line, 0.85, 0.95) > 0.5} == {"DAL", "KSS"}

    passage = pd.DataFrame(
        {name: mean_and_spread(line) for name, line in figures["last_passage"].items()}, ["mean", "spread"]
    ).T
    assert passage.spread["LEN"] < passage.spread.drop("LEN").min() / 2
    assert passage["mean"]["KSS"] < 0.75 * passage["mean"].drop("KSS").min()
    years, density = figures["last_passage"]["DAL"]
    assert years[density.argmax()] == pytest.approx(6, abs=0.5)

    for ticker in PUBLISHED.index:
        zero, two_thirds, near = figures[ticker].values()
        # The paper says "almost identical". WHR's are the furthest apart, at 5% of the peak.
        assert distance(zero, two_thirds) < 0.06
        assert distance(zero, two_thirds) < distance(zero, near) / 4
