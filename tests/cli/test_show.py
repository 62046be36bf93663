import math
import re
import shutil
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from lastpassage.cli.density_plot import density_plot
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from lastpassage.vocabulary import CAVEATS, Flag
from support.markets import DAYS, batch, estimate_plainly, load, query
from support.odd_market import MARKUP, MARKUP_SHOWN, odd_warehouse, stored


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
    row, text = stored(odd, "RALLY"), show("rally")
    for expected in (
        "RALLY. As of 2025-06-30, run 1",
        f"Expected LGD {row.expected_lgd:.1%} (constrained)",
        f"90% interval for the mean {row.expected_lgd_low:.1%} to {row.expected_lgd_high:.1%}",
        f"The loss itself 5th to 95th percentile {row.lgd_p05:.1%} to {row.lgd_p95:.1%}",
        f"Asset volatility σ {row.sigma:.4f}",
        f"moved by {row.drift_shift_se:.2f} standard errors",
        f"5 years {row.model_pd:.2%}",
        f"drift_rejected: {Flag.DRIFT_REJECTED.meaning}",
        "█",
        *CAVEATS,
    ):
        assert expected in text
    assert "SIMULATED" not in text
    assert "time zero" not in text


def test_the_atom_at_zero_is_stated(show, odd):
    row = stored(odd, "BELOW")
    never_returns = 1 - math.exp(-2 * row.drift * math.log(row.asset_to_debt / row.alpha) / row.sigma)
    assert 0.01 < never_returns < 0.999
    assert f"with probability {never_returns:.1%} they never return" in show("BELOW")
    assert f"exactly zero with probability {never_returns:.1%} for floor 0" in show("BELOW")


def test_a_total_loss_has_no_plot_and_says_why(show):
    assert "the loss is total" in show("TOTAL")
    assert "█" not in show("TOTAL")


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
    asked = {"tickers": ["F"], "model": ModelSettings(jump_rate=3, coupling="paper")}
    estimate_plainly(warehouse, start=day, scenario="[bold]", **asked)
    estimate_plainly(warehouse, as_of=day, scenario="kept", **asked)
    assert len(query(warehouse, "SELECT DISTINCT run_id FROM densities WHERE as_of = ?", [day])) == 1
    redrawn, kept = (
        show("F", "--as-of", day, "--scenario", s, warehouse=warehouse) for s in ("[bold]", "kept")
    )
    assert "scenario [bold], jump rate 3 where the paper has 1. This is an experiment" in redrawn
    assert redrawn.partition("The loss itself")[2] == kept.partition("The loss itself")[2] != ""


def test_simulated_data_is_labelled_first(show, tmp_path):
    load(tmp_path / "w.duckdb", simulate_market(DEMO_COMPANIES[:1], DAYS))
    estimate_plainly(tmp_path / "w.duckdb")
    assert "scenario base. SIMULATED." in show("SIM-AIRLINE", warehouse=tmp_path / "w.duckdb")


def test_a_ticker_stays_text(show):
    assert show(MARKUP).startswith(MARKUP_SHOWN)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["GAPY"], "Did you mean GAPPY?"),
        (["'; DROP TABLE runs; --"], "no such company"),
        ([""], "no such company"),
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


def test_the_plot_of_a_rising_density_is_a_ramp():
    x = np.linspace(0.2, 0.8, 601)
    *bars, axis, labels = density_plot({"x": x, "cdf": ((x - 0.2) / 0.6) ** 2}, mean=0.61, width=24)
    heights = [sum(" ▁▂▃▄▅▆▇█".index(bar.ljust(24)[at]) for bar in bars) for at in range(24)]
    assert heights == [round(48 * (2 * at + 1) / 47) for at in range(24)]
    assert axis.index("┼") == 16
    assert labels.split() == ["20.0%", "80.0%"]
