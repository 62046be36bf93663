import math
import re
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from lastpassage.methods import METHODS
from lastpassage.methods.paper import CONSTRAINED
from lastpassage.output.density_plot import density_plot
from lastpassage.output.wording import percent
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from lastpassage.vocabulary import CAVEATS, Flag
from support.markets import DAYS, batch, estimate_plainly, load, query
from support.odd_market import MARKUP, MARKUP_SHOWN, SLOPE, odd_warehouse, stored
from support.report_text import signed


@pytest.fixture
def odd(tmp_path_factory):
    return odd_warehouse(tmp_path_factory)


@pytest.fixture
def show(cli, odd):
    """The command's output, with each run of white space as one space."""

    def shown(*arguments, warehouse=odd):
        done = cli("show", *arguments, "--warehouse", warehouse)
        assert done.returncode == 0, done.stderr
        return " ".join(done.stdout.split())

    return shown


def test_the_essentials_are_the_stored_ones(show, odd):
    row, may, text = stored(odd, "RALLY"), stored(odd, "RALLY", "2025-05-30"), show("rally")
    year = query(
        odd, "SELECT expected_lgd AS paper, mixture_lgd AS ours FROM lgd_history WHERE ticker = 'RALLY'"
    )
    for expected in (
        "RALLY · Oil, Gas · rated BB+ *- As of 2025-06-30, run 1",
        f"The published method Paper's method constrained {row.expected_lgd:.1%} "
        f"{row.lgd_p05:.0%} to {row.lgd_p95:.0%}",
        f"Tracking and pricing Mixture (ours) {row.mixture_lgd:.1%} "
        f"{row.mixture_lgd_p05:.0%} to {row.mixture_lgd_p95:.0%}",
        f"Reserves and risk Forecast (ours) {row.forecast_lgd:.1%} "
        f"{row.forecast_lgd_p05:.0%} to {row.forecast_lgd_p95:.0%}",
        f"A month (since 2025-05-30) {signed(row.expected_lgd - may.expected_lgd)} points "
        f"{signed(row.mixture_lgd - may.mixture_lgd)} points",
        f"Low to high (since 2025-01-02) {year.paper.min():.1%} to {year.paper.max():.1%} "
        f"{year.ours.min():.1%} to {year.ours.max():.1%}",
        f"90% interval for the mean {row.expected_lgd_low:.1%} to {row.expected_lgd_high:.1%} –",
        f"drift_rejected: {Flag.DRIFT_REJECTED.meaning}",
        "█",
        CONSTRAINED,
        *CAVEATS,
    ):
        assert expected in text
    assert "imulated" not in text.lower()
    details = show("RALLY", "--details")
    assert f"Asset volatility σ {row.sigma:.4f}" in details
    assert f"moved by {row.drift_shift_se:.2f} standard errors" in details
    assert "time zero" not in details


def test_the_markets_curve_stands_beside_both_methods(show, odd):
    text, five = show("F"), stored(odd, "F").market_spread_bp
    terms = query(odd, "FROM term_structures WHERE ticker = 'F'").set_index("horizon_years")
    at = terms.loc[10]
    assert at.model_pd > at.market_pd + 0.1
    assert (
        f" 10 {at.market_pd:.2%} ! {at.model_pd:.2%} {at.mixture_pd:.2%} {SLOPE[10] * five:.1f} "
        f"{at.model_spread_bp:,.1f} {at.mixture_spread_bp:.1f} "
        f"{at.lgd_given_default:.1%} {at.mixture_lgd:.1%}"
    ) in text
    assert f" 5 {terms.market_pd[5]:.2%} {terms.model_pd[5]:.2%} " in text
    assert f"{terms.mixture_pd[7]:.2%} – " in text
    assert f"! {METHODS[0].far_from_market}" in text
    for ticker, source in (("F", "curve"), ("RALLY", "mixture_shape"), ("NOMIX", "flat_hazard")):
        assert re.findall(r"\((curve|mixture_shape|flat_hazard)\)", show(ticker)) == [source]


def test_each_seniority_has_its_share_and_an_unknown_one_is_said(show, odd):
    row = stored(odd, "F")
    assert (
        f"Loan {row.secured_lgd:.1%} {row.mixture_secured_lgd:.1%} {row.forecast_loan_lgd:.1%} "
        f"Secured (30.0% of debt) {row.secured_lgd:.1%} {row.mixture_secured_lgd:.1%} "
        f"{row.forecast_secured_lgd:.1%} "
        f"Senior unsecured (60.0% of debt) {percent(row.senior_unsecured_lgd)} "
        f"{row.mixture_senior_unsecured_lgd:.1%} {row.forecast_senior_unsecured_lgd:.1%} "
        f"Subordinated (10.0% of debt) 100.0% 100.0% {row.forecast_subordinated_lgd:.1%}"
    ) in show("F")
    assert "Senior unsecured (up to 50.0% of debt)" in (partial := show("GAPPY"))
    assert re.search(r"Subordinated \(share unknown\) – – \S+% Subordinated debt is unknown", partial)
    assert "The shares of debt are unknown" in (unknown := show("RALLY"))
    assert f"Senior unsecured – – {stored(odd, 'RALLY').forecast_senior_unsecured_lgd:.1%}" in unknown


def test_one_methods_failure_leaves_the_others_figure(show, odd):
    row, text = stored(odd, "NOPAPER"), show("NOPAPER")
    assert f"No LGD by the paper's method (pd_unreachable): {row.message}" in text
    assert f"Paper's method – – Tracking and pricing Mixture (ours) {row.mixture_lgd:.1%}" in text
    row, text = stored(odd, "NOMIX"), show("NOMIX")
    assert Flag.NO_MIXTURE.meaning in text
    assert "Mixture (ours) – – Reserves and risk Forecast (ours) 48.0%" in text


def test_a_proxy_is_marked_beside_each_of_its_figures(show, odd, cli):
    assert "proxy_spread" in cli("sql", "SELECT market_pd FROM lgd_latest", "--warehouse", odd).stderr
    assert cli("sql", "SELECT sigma FROM lgd_latest", "--warehouse", odd).stderr == ""
    assert "no PD or spread here is the company's own" in show("PROXY")
    assert "Years Proxy Paper Mixture Proxy" in show("PROXY")
    assert "proxy spread 150.00 bp (from an assumed spread; no quote)" in show("PROXY")
    pd = stored(odd, "PROXY").market_pd
    assert f"Proxy PD, 5 years {pd:.2%} (not the company's own)" in show("PROXY", "--details")


@pytest.mark.parametrize("ticker", ["F", "BELOW", "TOTAL", "NOMIX", "NOPAPER", "PROXY", "LAPSED", MARKUP])
def test_it_fits_80_columns_and_prints_no_raw_blank(cli, odd, ticker):
    brief, whole = (cli("show", ticker, *more, "--warehouse", odd).stdout for more in ((), ("--details",)))
    assert max(map(len, (brief + whole).splitlines())) <= 80
    assert 25 < len(brief.splitlines()) <= 68
    assert not re.search(r"\b(None|nan)\b", brief + whole)


def test_the_atom_at_zero_is_stated(show, odd):
    row = stored(odd, "BELOW")
    never_returns = 1 - math.exp(-2 * row.drift * math.log(row.asset_to_debt / row.alpha) / row.sigma)
    assert 0.01 < never_returns < 0.999
    assert f"with probability {never_returns:.1%} they never return" in show("BELOW", "--details")
    assert f"exactly zero with probability {never_returns:.1%} for floor 0" in show("BELOW", "--details")


def test_a_total_loss_has_no_plot_and_says_why(show):
    text = show("TOTAL")
    assert "the paper's loss is total" in text
    assert ("Paper ─" in text, "Mixture ─" in text) == (False, True)


def test_a_company_without_an_lgd_shows_why_and_what_there_is(show, odd):
    row, text = stored(odd, "LAPSED"), show("LAPSED")
    assert f"No LGD (no_cds): {row.message}" in text
    assert f"Asset volatility σ {row.sigma:.4f}" in text
    assert (
        f"On 2025-05-22 the expected LGD was {stored(odd, 'LAPSED', '2025-05-22').expected_lgd:.1%}" in text
    )
    assert not re.search("Expected LGD|None|nan", text)


def test_an_old_result_says_so(show):
    assert "76 days older than the newest results" in show("OLD")
    assert "As of 2025-06-27" in (sunday := show("F", "--as-of", "2025-06-29"))
    assert "There is no result for 2025-06-29" in sunday


def test_an_earlier_day_is_redrawn_under_its_own_settings(show, odd, tmp_path):
    warehouse, day = tmp_path / "w.duckdb", date(2025, 6, 20)
    shutil.copyfile(odd, warehouse)
    asked = {"tickers": ["F"], "model": ModelSettings(jump_rate=3, coupling="paper", dispersion=0.8)}
    estimate_plainly(warehouse, start=day, scenario="[bold]", **asked)
    estimate_plainly(warehouse, as_of=day, scenario="kept", **asked)
    assert len(query(warehouse, "SELECT DISTINCT run_id FROM densities WHERE as_of = ?", [day])) == 1
    redrawn, kept = (
        show("F", "--as-of", day, "--scenario", s, warehouse=warehouse) for s in ("[bold]", "kept")
    )
    assert "scenario [bold], jump rate 3 where the paper has 1. This is an experiment" in redrawn
    assert (
        redrawn.partition("Expected LGD by seniority")[2]
        == kept.partition("Expected LGD by seniority")[2]
        != ""
    )


def test_simulated_data_is_labelled_first(show, tmp_path):
    load(tmp_path / "w.duckdb", simulate_market(DEMO_COMPANIES[:1], DAYS))
    estimate_plainly(tmp_path / "w.duckdb")
    text = show("SIM-AIRLINE", warehouse=tmp_path / "w.duckdb")
    assert "scenario base. SIMULATED." in text
    assert "Simulated curves prove nothing" in text


def test_a_ticker_name_and_sector_stay_text(show):
    assert show(MARKUP).startswith(" · ".join([MARKUP_SHOWN] * 3))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["GAPY"], "Did you mean GAPPY?"),
        (["'; DROP TABLE runs; --"], "Nothing is stored for"),
        ([""], "Nothing is stored for"),
        (["NEW"], "NEW has inputs but no result yet"),
        (["F", "--as-of", "2024-12-31"], "the first result for F is of 2025-01-02"),
        (["F", "--scenario", "stress"], "The warehouse has base."),
    ],
)
def test_mistakes_are_explained(cli, odd, arguments, said):
    shutil.copyfile(odd, "lastpassage.duckdb")
    load(
        odd.cwd() / "lastpassage.duckdb",
        batch(cds={"ticker": "NEW", "date": ["2025-01-02"], "spread_bp": 9.0}),
    )
    done = cli("show", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr


def test_show_imports_nothing_heavy(odd):
    script = f"""if True:
        import sys
        from lastpassage.cli.app import call
        assert call(["show", "F", "--warehouse", {str(odd)!r}]) == 0
        heavy = {{"jinja2", "pandas", "plotly", "prefect", "scipy", "sqlalchemy"}}
        sys.exit(", ".join(heavy & set(sys.modules)) or 0)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_plots_share_one_scale_and_a_rising_density_is_a_ramp():
    x = np.linspace(0.2, 0.8, 601)
    rising, flat = {"x": x, "cdf": ((x - 0.2) / 0.6) ** 2}, {"x": x[:301], "cdf": (x[:301] - 0.2) / 0.3}
    *lines, labels = (line[2:] for line in density_plot({"A": (rising, 0.61), "B": (flat, 0.36)}, width=40))
    ramp, level = (
        [sum(" ▁▂▃▄▅▆▇█".index(bar.ljust(40)[at]) for bar in bars) for at in range(40)]
        for bars in (lines[:2], lines[3:5])
    )
    assert ramp == [round(16 * (2 * at + 1) / 79) for at in range(40)]
    assert level == [16] * 20 + [0] * 20
    assert (lines[2].index("┼"), lines[5].index("┼")) == (27, 10)
    assert (labels[:5], labels[-5:]) == ("20.0%", "80.0%")
