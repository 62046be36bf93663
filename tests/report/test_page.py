"""The report in a real browser, with no network."""

from datetime import date

import numpy as np
import pytest

from lastpassage.report import changes, write_report
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import DEMO_COMPANIES
from support.markets import batch, estimate_plainly, load, market, query
from support.odd_market import MARKUP, MARKUP_SHOWN, stored

CHARTS = ["lgd", "history", "pd", "terms", "last_passage", "occupation"]


def listed(page, table="#results"):
    return page.locator(f"{table} tbody tr:visible th a").all_inner_texts()


def traces(page, chart):
    script = "chart => chart.data.map(({name, x, y, customdata}) => ({name, x, y, customdata}))"
    return {trace["name"]: trace for trace in page.locator(f"[data-chart={chart}]").evaluate(script)}


def in_order(warehouse, order):
    rows = query(
        warehouse,
        f"SELECT ticker FROM lgd_latest WHERE coalesce(expected_lgd, mixture_lgd) > 0 ORDER BY {order}",
    )
    return [ticker.replace(MARKUP, MARKUP_SHOWN) for ticker in rows.ticker]


def test_a_reader_sorts_searches_and_opens_a_company(visit, odd, odd_report):
    page = visit(odd_report)
    assert page.evaluate("typeof Plotly") == "undefined"
    assert page.locator(".chart").count() == 0

    page.get_by_role("button", name="Paper LGD").click()
    assert listed(page) == in_order(odd, "expected_lgd DESC")
    page.get_by_role("button", name="Paper LGD").click()
    assert listed(page) == in_order(odd, "expected_lgd")
    page.get_by_role("button", name="Mixture LGD").click()
    assert listed(page) == in_order(odd, "mixture_lgd DESC")
    page.get_by_role("button", name="Rating").click()
    assert listed(page)[:3] == ["RALLY", "F", "GAPPY"]

    page.get_by_label("Search").fill("gap")
    assert (listed(page), listed(page, "#failures")) == (["GAPPY"], [])
    assert page.locator("#matches").inner_text() == "1 of 13 shown"

    page.get_by_role("link", name="GAPPY").click()
    page.wait_for_selector("[aria-busy=false]")
    assert not page.locator("#overview").is_visible()
    assert page.locator(".chart").count() == len(CHARTS)
    for name in CHARTS:
        chart = page.locator(f"[data-chart={name}]")
        assert chart.locator(".scatterlayer .js-line").last.bounding_box()["width"] > 50
        assert chart.locator(".xtitle").text_content()
        assert chart.locator(".ytitle").text_content()

    page.go_back()
    page.wait_for_selector("#overview")
    assert listed(page) == ["GAPPY"]
    assert page.locator(".chart").count() == 0


def test_blanks_sort_last_both_ways_and_filters_know_words_and_sectors(visit, odd, odd_report):
    page = visit(odd_report)
    for _ in range(2):
        page.get_by_role("button", name="Mixture Month").click()
        assert set(listed(page)[-4:]) == {"ONEDAY", "NOPAPER", "NOMIX", "PROXY"}
    page.locator("#results").get_by_role("button", name="Company").click()
    search = page.get_by_label("Search")
    search.fill("f")
    assert listed(page) == ["F"]
    search.fill("rally, no_cds")
    assert (listed(page), listed(page, "#failures")) == (["RALLY"], ["LAPSED", "NOCDS"])
    search.fill("constrained")
    assert len(listed(page)) == len(query(odd, "FROM lgd_latest WHERE basis = 'constrained'")) > 0
    search.fill("older")
    assert listed(page) == ["OLD"]
    search.fill("Fable")
    assert listed(page) == ["F"]

    search.fill("")
    sector = page.get_by_label("Sector")
    assert sector.locator("option").all_inner_texts() == [
        "All",
        MARKUP_SHOWN,
        "Oil, Gas",
        "Retail",
        "None given",
    ]
    sector.select_option(label="Retail")
    assert (listed(page), listed(page, "#failures")) == (["F", "GAPPY"], ["LAPSED"])
    search.fill("gap")
    assert page.locator("#matches").inner_text() == "1 of 13 shown"
    search.fill("")
    for label, count in ((MARKUP_SHOWN, 1), ("None given", 7), ("All", 11)):
        sector.select_option(label=label)
        assert len(listed(page)) == count


def test_the_keyboard_is_enough(visit, odd, odd_report):
    page = visit(odd_report)
    keys = page.keyboard

    def tab_to(text):
        for _ in range(40):
            keys.press("Tab")
            if page.evaluate("document.activeElement.textContent") == text:
                return
        pytest.fail(f"Tab never reaches {text}")

    tab_to("PD")
    keys.press("Enter")
    assert listed(page) == in_order(odd, "market_pd DESC")
    tab_to("BELOW")
    keys.press("Enter")
    page.wait_for_selector("[aria-busy=false]")
    assert page.evaluate("document.activeElement.outerHTML").startswith("<h1")
    keys.press("Escape")
    page.wait_for_selector("#overview")
    assert page.evaluate("document.activeElement.textContent") == "BELOW"


def test_the_charts_hold_the_stored_numbers(visit, odd, odd_report):
    page = visit(odd_report, "GAPPY")
    for chart, name, curve in [
        ("lgd", "Paper's method", "lgd"),
        ("lgd", "Mixture (ours)", "mixture_lgd"),
        ("last_passage", "last passage", "last_passage"),
        ("occupation", "floor 0", "occupation_floor_zero"),
        ("occupation", "floor 2α/3", "occupation_floor_two_thirds"),
        ("occupation", "floor α − 0.001", "occupation_floor_near"),
    ]:
        points = query(odd, "FROM densities WHERE ticker = 'GAPPY' AND curve = ? ORDER BY x", [curve])
        trace = traces(page, chart)[name]
        np.testing.assert_allclose(trace["x"], points.x, rtol=1e-6)
        np.testing.assert_allclose(trace["y"], points.density, rtol=2e-5, atol=1e-30)
    terms = query(odd, "FROM term_structures WHERE ticker = 'GAPPY' ORDER BY horizon_years")
    for chart, quantity in (("terms", "spread_bp"), ("pd", "pd")):
        for name, whose in (("Paper's method", "model"), ("Mixture (ours)", "mixture"), ("market", "market")):
            drawn = traces(page, chart)[name]["y"]
            np.testing.assert_allclose(drawn, terms[f"{whose}_{quantity}"], rtol=2e-5, atol=1e-30)

    row = stored(odd, "GAPPY")
    for method, prefix in (("paper", ""), ("mixture", "mixture_")):
        shaded = traces(page, "lgd")[f"{method}: 5th to 95th percentile"]
        ends = [row[f"{prefix}lgd_p05"], row[f"{prefix}lgd_p95"]]
        assert [shaded["x"][0], shaded["x"][-1]] == pytest.approx(ends)
        assert np.trapezoid(shaded["y"], shaded["x"]) == pytest.approx(0.9, abs=0.005)


def test_history_tells_days_apart_and_draws_nothing_across_a_gap(visit, odd, odd_report):
    page = visit(odd_report, "GAPPY")
    drawn = traces(page, "history")
    days = query(odd, "SELECT as_of::VARCHAR AS day, * FROM lgd_history WHERE ticker = 'GAPPY' ORDER BY day")
    for basis in ("fitted", "constrained"):
        own, marks = days[days.basis == basis], drawn[f"paper: {basis}"]
        assert marks["x"] == list(own.day)
        np.testing.assert_allclose(marks["y"], own.expected_lgd, rtol=2e-5)
        low, high, flags = zip(*marks["customdata"], strict=True)
        np.testing.assert_allclose([low, high], [own.expected_lgd_low, own.expected_lgd_high], rtol=2e-5)
        assert [",".join(text.split("<br>")[1:]) for text in flags] == list(own["flags"])
    assert days["flags"].str.contains("stale_cds").any()
    failed = drawn["paper: no LGD"]["x"]
    assert failed == list(days.day[days.status != "ok"]) != []
    for line in (drawn["paper: 90% interval for the mean"]["x"], drawn["Mixture (ours)"]["x"]):
        assert line.count(None) == 2
        assert max(line[: line.index(None)]) < failed[0]
    mixture = [value for value in drawn["Mixture (ours)"]["y"] if value is not None]
    np.testing.assert_allclose(mixture, days.mixture_lgd.dropna(), rtol=2e-5)

    point = page.locator("[data-chart=history] .scatterlayer .point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    assert "expected LGD" in page.locator(".hovertext").text_content()


def test_a_history_shows_reruns_outdated_days_and_its_thinning(visit, tmp_path, monkeypatch):
    warehouse, report = tmp_path / "w.duckdb", tmp_path / "w.html"
    load(warehouse, market(DEMO_COMPANIES[:1]))
    estimate_plainly(warehouse, start=date(2025, 1, 2))
    estimate_plainly(warehouse, model=ModelSettings(window=110))
    load(
        warehouse,
        batch(cds={"ticker": "SIM-AIRLINE", "date": ["2025-06-17", "2025-06-18"], "spread_bp": 200.0}),
    )
    monkeypatch.setattr(changes, "_DAYS_PER_PAGE", 10)
    monkeypatch.setattr(changes, "_RECENT_DAYS", 20)
    write_report(warehouse, report)
    page = visit(report, "SIM-AIRLINE")
    drawn = traces(page, "history")
    points = {
        day: mean
        for basis in drawn.keys() & {"paper: fitted", "paper: constrained"}
        for day, mean in zip(drawn[basis]["x"], drawn[basis]["y"], strict=True)
    }
    every = dict(query(warehouse, "SELECT as_of::VARCHAR, expected_lgd FROM lgd_history ORDER BY 1").values)
    assert sorted(points) == list(every)[:-20:6] + list(every)[-20:]
    assert points == pytest.approx({day: every[day] for day in points}, rel=2e-5)
    caption = page.locator("figure.wide figcaption").inner_text()
    assert caption.startswith("128 days")
    assert "one day in 6" in caption
    assert "different model settings" in caption
    [band] = page.locator("[data-chart=history]").evaluate(
        "chart => chart.layout.shapes.filter(each => each.name === 'outdated')"
    )
    assert [str(np.datetime64(int(band[end]), "ms"))[:13] for end in ("x0", "x1")] == [
        "2025-06-16T12",
        "2025-06-18T12",
    ]


def test_awkward_companies_are_drawn_in_a_narrow_window(visit, odd_report):
    page = visit(odd_report, width=360)
    for ticker, charts, said in [
        ("BELOW", CHARTS, "The last passage is then at time zero"),
        ("TOTAL", CHARTS, "loss is total"),
        ("NOMIX", CHARTS, "no LGD then"),
        ("NOPAPER", CHARTS[:4], "No LGD by the paper's method"),
        ("LAPSED", ["history"], "On 2025-05-22 the expected LGD was"),
        ("NOCDS", ["history"], "Asset volatility σ"),
        (MARKUP_SHOWN, CHARTS, f"{MARKUP_SHOWN} {MARKUP_SHOWN}\n\n{MARKUP_SHOWN}. As of"),
    ]:
        page.get_by_role("link", name=ticker, exact=True).click()
        page.wait_for_selector("#company[aria-busy=false]:has(.js-plotly-plot)")
        assert (
            page.locator(".js-plotly-plot").evaluate_all("all => all.map(one => one.dataset.chart)") == charts
        )
        assert said in page.locator("#company").inner_text()
        assert page.evaluate("[document.documentElement.scrollWidth, document.images.length]") == [360, 0]
        page.keyboard.press("Escape")


def test_no_warning_is_off_screen(visit, odd_report):
    page = visit(odd_report)
    for width in (360, 800, 1239, 1240, 1500):
        page.set_viewport_size({"width": width, "height": 800})
        edges = page.locator("#results :is(.tag, .basis)").evaluate_all(
            "all => all.map(one => one.getBoundingClientRect().right)"
        )
        assert 0 < min(edges) <= max(edges) <= width == page.evaluate("document.documentElement.scrollWidth")


def test_a_dead_link_shows_the_overview(visit, odd_report):
    page = visit(odd_report)
    for address in ("#company=NOBODY", "#company=%E0%A4"):
        page.goto(odd_report.as_uri() + address)
        page.reload()
        assert page.locator("#results").is_visible()


def test_charts_shrink_to_the_paper_and_grow_back(visit, odd_report):
    page = visit(odd_report, "F")
    widths = (
        "[...document.querySelectorAll('.chart')].map(one => one.querySelector('svg').width.baseVal.value)"
    )
    on_screen = page.evaluate(widths)
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {widths})")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.evaluate("printed") == [330, 680, 330, 330, 330, 330]
    assert page.evaluate(widths) == pytest.approx(on_screen, abs=1)
