from pathlib import Path

import pytest

from support.histories import AIRLINE, with_history

NAME = "<b>A</b> &lt; <img>"


@pytest.mark.parametrize("width", [1300, 380])
def test_the_page_draws_offline_and_names_stay_text(cli, visit, width):
    with_history()
    Path("book.csv").write_text(f"ticker,name,par,pd\n{AIRLINE},,100,\n,{NAME},900,0.05\n,<i>Unknown,50,\n")
    assert cli("risk", "book.csv", "--scenarios", 5000, "--output", "risk.html").returncode == 3
    page = visit(Path("risk.html"), width=width)
    page.wait_for_selector("[aria-busy=false]")
    labels = page.locator("[data-chart=largest] .ytick text").all_text_contents()
    assert labels == [NAME.upper(), AIRLINE]
    assert page.locator("[data-chart=losses] .scatterlayer .js-line").count() == 1
    assert page.locator("main b, main i, main img").count() == 0
    assert "The total is incomplete" in page.locator(".banner").last.inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
