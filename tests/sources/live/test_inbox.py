import os
from pathlib import Path

import pytest

from lastpassage.errors import InputError
from lastpassage.settings import load_settings
from lastpassage.sources.live.inbox import check_inbox, file_away, load_inbox
from lastpassage.warehouse.writing.staging import staged
from support.markets import query


def drop(name, spread, ticker="ACME"):
    path = Path("inbox", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"ticker,date,spread_bp\n{ticker},2025-06-02,{spread}\n")
    return path


def deliver():
    settings = load_settings(tickers=["ACME"])
    with staged(settings.warehouse) as staging:
        return settings, load_inbox(staging, settings)


def contents():
    return {path.relative_to("inbox").as_posix() for path in Path("inbox").rglob("*") if path.is_file()}


def test_good_files_move_and_overwrite_nothing_and_a_bad_one_stays():
    kept = drop("loaded/cds.csv", 77).read_text()
    for name, spread in {"cds.csv": 131, "bad.csv": -5, "late.csv.crdownload": 1}.items():
        drop(name, spread)
    drop("vendor/other.csv", 90, "OTHER")
    settings, delivery = deliver()
    file_away(settings.inbox, delivery)
    assert contents() == {
        *("bad.csv", "late.csv.crdownload"),
        *("loaded/cds.csv", "loaded/cds-2.csv", "loaded/vendor/other.csv"),
    }
    assert Path("inbox/loaded/cds.csv").read_text() == kept
    assert ["bad.csv, line 2" in refusal for refusal in delivery.refusals] == [True]
    assert any("not estimated: OTHER" in note for note in delivery.notes)
    assert sorted(query(settings.warehouse, "FROM cds_versions")["spread_bp"]) == [90, 131]


def test_the_newest_file_has_the_last_word():
    drop("a_correction.csv", 140)
    os.utime(drop("z_first.csv", 131), (1e9, 1e9))
    settings, _ = deliver()
    assert query(settings.warehouse, "FROM cds")["spread_bp"].item() == 140


def test_a_file_that_changed_after_it_was_read_stays():
    drop("cds.csv", 131)
    settings, delivery = deliver()
    drop("cds.csv", 131.5)
    file_away(settings.inbox, delivery)
    assert contents() == {"cds.csv"}


def test_no_inbox_is_no_error_and_a_broken_link_is_reported():
    assert not deliver()[1].refusals
    Path("inbox").mkdir()
    Path("inbox/gone.csv").symlink_to("nowhere.csv")
    assert "gone.csv" in deliver()[1].refusals[0]


def test_the_working_folder_cannot_be_the_inbox():
    with pytest.raises(InputError, match="folder of its own"):
        check_inbox(load_settings(inbox="."))


def test_a_withdrawn_value_that_comes_again_is_noted(cli):
    drop("cds.csv", 131)
    deliver()
    assert cli("withdraw", 1, "--reason", "Another company's quote").returncode == 0
    _, delivery = deliver()
    assert (delivery.added, ["withdr" in note for note in delivery.notes]) == (0, [True])


@pytest.mark.parametrize(
    "text",
    [
        "ticker,exposure\nACME,5\n",
        "ticker,default_date,recovery\nACME,2020-05-22,0.3\n",
        "Name,Par Value,Price,Maturity,Coupon (%)\nACME CORP,2000000,98.5,2030-03-15,5.25\n",
    ],
)
def test_a_list_for_another_command_is_passed_over(text):
    drop("cds.csv", 131)
    Path("inbox/list.csv").write_text(text)
    settings, delivery = deliver()
    file_away(settings.inbox, delivery)
    assert (delivery.refusals, contents()) == ([], {"list.csv", "loaded/cds.csv"})
    assert "Passed over" in delivery.notes[-1]
