from pathlib import Path

import pytest

from lastpassage.errors import InputError
from lastpassage.settings import load_settings


def write(text, path="lastpassage.toml", encoding="utf-8"):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text, encoding=encoding)
    return Path(path)


def test_flags_beat_variables_which_beat_the_file(monkeypatch):
    write("[model]\nwindow = 200\nmin_closes = 150\nfiling_lag_days = 10")
    monkeypatch.setenv("LASTPASSAGE_WINDOW", "210")
    monkeypatch.setenv("LASTPASSAGE_MODEL__MIN_CLOSES", "160")
    model = load_settings(model={"window": 220, "coupling": None}).model
    assert (model.window, model.min_closes, model.filing_lag_days, model.coupling) == (220, 160, 10, "exact")


def test_paths_in_the_file_are_relative_to_it_and_others_to_the_working_folder(tmp_path):
    config = write('warehouse = "data/w.duckdb"', "desk/settings.toml")
    assert load_settings(config).warehouse == tmp_path / "desk/data/w.duckdb"
    assert load_settings(config).inbox == tmp_path / "desk/inbox"
    assert load_settings(config, warehouse=Path("x.duckdb")).warehouse == tmp_path / "x.duckdb"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_as_windows_saves_it(encoding):
    write('tickers = ["brk.b", "NA", "BRK-B"]\r\n', encoding=encoding)
    assert load_settings().tickers == ["BRK-B", "NA"]


@pytest.mark.parametrize(
    "text, advice",
    [
        ('tikers = ["F"]', "unknown key tikers. Did you mean tickers?"),
        ('[model]\ndebt-timing = "hindsight"', "Did you mean debt_timing?"),
        ('debt_timing = "hindsight"', "Did you mean debt_timing, under [model]?"),
        ('[model]\ntickers = ["F"]', "at the top, before any [table]"),
        ('[companies.F]\nckk = "1"', "Did you mean cik?"),
        ('[model]\ndebt_timing = "later"', "'point-in-time' or 'hindsight'"),
        ("[model]\nwindow = 60", "min_closes (100) exceeds window (60)"),
        ("tickers = [F]", "line 1"),
    ],
)
def test_a_mistake_names_the_file_and_the_cure(text, advice):
    write(text)
    with pytest.raises(InputError, match=r"lastpassage\.toml") as caught:
        load_settings()
    assert advice in str(caught.value)


def test_a_key_in_the_file_is_refused_and_not_repeated():
    write('[sources]\nfred_api_key = "s3cret"')
    with pytest.raises(InputError, match="environment only") as caught:
        load_settings()
    assert "s3cret" not in str(caught.value)


def test_a_bad_variable_is_blamed_and_not_the_file(monkeypatch):
    write("[model]\nwindow = 200")
    monkeypatch.setenv("LASTPASSAGE_WINDOW", "wide")
    with pytest.raises(InputError, match=r"^LASTPASSAGE_\* variables: model\.window"):
        load_settings()
