from pathlib import Path

import numpy as np
import pytest

from support.commands import lastpassage
from support.defaults import TICKERS, validated, with_curves, write_defaults
from support.histories import assert_refused, with_history

HOSTILE = "<img src=x onerror=alert(1)>"


def plotted(page, chart):
    return page.eval_on_selector_all(
        f"[data-chart={chart}]",
        "charts => charts.map(chart => chart.data.map(({name, x, y}) => ({name, x, y})))",
    )


def opened(visit, width=1300):
    page = visit(Path("page.html"), width=width)
    page.wait_for_selector("[aria-busy=false]")
    return page


def test_the_page_plots_the_commands_figures_offline(cli, visit):
    with_curves()
    recoveries = np.linspace(0.05, 0.7, len(TICKERS))
    lines = [(ticker, "2026-01-01", each) for ticker, each in zip(TICKERS, recoveries, strict=True)]
    defaults = write_defaults(*lines, (HOSTILE, "2026-01-01", 0.4))
    found = validated(cli, "--defaults", defaults, "--output", "page.html", code=3)
    page = opened(visit, width=390)
    assert page.locator(".chart .main-svg .trace").count() >= page.locator(".chart").count() == 7
    for method, [trace] in zip(("paper", "mixture", "forecast"), plotted(page, "losses"), strict=True):
        assert trace["x"] == pytest.approx(1 - recoveries)
        assert trace["y"] == [each[method]["lgd"] for each in found["recoveries"]["defaults"]]
    [misses], [_, monthly] = plotted(page, "misses"), plotted(page, "moves")
    assert [trace["name"] for trace in misses] == ["Paper's method", "Mixture (ours)", "Flat hazard"]
    assert misses[2]["y"] == pytest.approx([0.7, 0.5, 0.3, 0, 0.2, 0.3])
    over_5 = monthly[0]["y"][monthly[0]["x"].index(5)]
    assert over_5 == found["steadiness"]["spans"][1]["paper"]["over_5_points"] > 0
    text = page.inner_text("body")
    assert all(words in text for words in ("12 defaults of 12 companies", "24 curves", "within noise"))
    assert HOSTILE.upper().replace(" ", "-") in text.replace(" ", "-")
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_page_with_little_data_says_what_to_load(cli, visit):
    with_history()
    assert cli("validate", "--output", "page.html").returncode == 0
    page = opened(visit)
    assert "Give --defaults FILE" in page.inner_text("#recoveries")
    assert "Load CDS quotes" in page.inner_text("#curves")
    assert page.locator(".chart").count() == page.locator("#steadiness .js-plotly-plot").count() == 2


def test_the_page_never_replaces_an_input(cli):
    warehouse, defaults = with_history(), write_defaults(("A", "2026-01-01", 0.4))
    assert_refused(cli("validate", "--output", warehouse), "the warehouse's own file")
    assert_refused(cli("validate", "--defaults", defaults, "--output", f"./{defaults}"), "would replace it")


def test_the_command_imports_no_prefect():
    with_history()
    outcome = lastpassage("validate", "--output", "page.html", env={"PYTHONPROFILEIMPORTTIME": 1})
    assert outcome.returncode == 0
    assert "lastpassage.analysis.validation.suite" in outcome.stderr
    assert "prefect" not in outcome.stderr
