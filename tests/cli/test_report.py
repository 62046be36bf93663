import shutil
from pathlib import Path

import pytest

from support.markets import estimate_plainly
from support.odd_market import odd_warehouse


@pytest.fixture
def warehouse(tmp_path_factory):
    return Path(shutil.copyfile(odd_warehouse(tmp_path_factory), "lastpassage.duckdb")).absolute()


def test_only_the_whole_base_report_takes_the_official_name(cli, warehouse):
    estimate_plainly(warehouse, tickers=["F"], scenario="../high rates")
    for options, name, companies in [
        ((), "lastpassage.html", 13),
        (("--scenario", "../high rates"), "lastpassage-_high_rates.html", 1),
        (("--tickers", "f, old,F"), "lastpassage-selection.html", 2),
        (("--sector", " RETAIL"), "lastpassage-selection.html", 3),
        (("--sector", "oil, gas", "--tickers", "F,RALLY"), "lastpassage-selection.html", 1),
        (("--tickers", "F", "--output", "new/folder/r.html"), "new/folder/r.html", 1),
    ]:
        done = cli("report", *options)
        assert done.returncode == 0
        assert Path(done.stdout.strip()).samefile(name)
        assert Path(name).read_text(encoding="utf-8").count("<template data-company") == companies


@pytest.mark.parametrize(
    ("options", "code", "said"),
    [
        (("--tickers", "F,RALY"), 2, "Nothing is stored for RALY. Did you mean RALLY?"),
        (("--tickers", ","), 2, "--tickers is empty"),
        (("--sector", "Shops"), 2, "'Oil, Gas', 'Retail'"),
        (("--sector", "Retail", "--tickers", "OLD"), 2, "None has a sector"),
        (("--scenario", "bse"), 2, "no run has this scenario. The warehouse has base."),
        (("--output", "lastpassage.duckdb"), 2, "is the warehouse's own file"),
        (("--output", "lastpassage.duckdb/r.html"), 1, "could not be written"),
        (("--warehouse", "absent.duckdb"), 2, "there is no warehouse here"),
    ],
)
def test_mistakes_are_explained_and_write_nothing(cli, warehouse, options, code, said):
    done = cli("report", *options)
    assert (done.returncode, done.stdout) == (code, "")
    assert said in done.stderr
    assert list(Path.cwd().iterdir()) == [warehouse]
