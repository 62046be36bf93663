import re
from pathlib import Path

import pytest

from lastpassage.errors import InputError
from lastpassage.settings import ModelSettings, load_settings
from lastpassage.settings.files import FileRule, FileSettings
from lastpassage.settings.live import CompanySettings, NoticeSettings, ScheduleSettings, SourceSettings
from lastpassage.settings.section import Section
from lastpassage.sources.live.registry import check_sources

CONFIG = Path("lastpassage.toml")


def test_a_contact_and_ice_are_all_that_a_refresh_needs(cli):
    done = cli("init", "--contact", 'Risk "desk" $1 a@example.com', "--ice")
    settings = load_settings()
    check_sources(settings)
    assert done.returncode == 0
    assert sorted(settings.tickers) == ["DAL", "F", "KSS", "LEN", "TOL", "TSN", "WHR", "WMB"]
    assert settings.sources == SourceSettings(contact='Risk "desk" $1 a@example.com', cds=["ice"])
    assert settings.schedule == ScheduleSettings(cron="30 18 * * 1-5", timezone="America/New_York")
    assert (settings.inbox.is_dir(), settings.retention.density_days) == (True, 0)
    assert "matched to a contract by its name" in done.stdout


def test_a_bare_init_says_what_is_lacking(cli):
    done = cli("init", "--config", "desk/risk.toml", "--tickers", "brk.b, f", "--warehouse", "données.duckdb")
    settings = load_settings(Path("desk/risk.toml"))
    assert (settings.tickers, settings.sources.cds) == (["BRK-B", "F"], [])
    assert settings.warehouse == Path("données.duckdb").absolute()
    assert "no CDS source" in done.stdout
    assert "asks every client for a contact" in done.stdout


def test_ratings_and_an_assumed_spread_need_no_cds_source(cli):
    done = cli("init", "--ratings", "brk.b=Aa2, ^odd=BBB-")
    settings = load_settings()
    assert {name: each.rating for name, each in settings.companies.items()} == {
        "BRK-B": "Aa2",
        "^ODD": "BBB-",
    }
    assert settings.tickers == ["BRK-B", "^ODD"]
    assert ("proxy_spread" in done.stdout, "no CDS source" in done.stdout) == (True, False)

    options = ("init", "--force", "--tickers", "F,DAL", "--ratings", "F=BB+")
    assert "the spread of DAL will be estimated from the share price" in cli(*options).stdout
    assert "would get none" not in cli(*options, "--assumed-spread-bp", "150").stdout
    assert load_settings().companies == {
        "F": CompanySettings(rating="BB+"),
        "DAL": CompanySettings(assumed_spread_bp=150),
    }


def test_every_setting_has_a_line_that_is_valid_and_shows_the_default(cli):
    cli("init")
    CONFIG.write_text(re.sub(r'(?m)^# (\[+[\w.]+\]+$|([\w.]+|".*") = )', r"\1", CONFIG.read_text()))
    settings = load_settings()
    assert (settings.model, settings.notices) == (ModelSettings(), NoticeSettings())
    assert settings.sources == SourceSettings(
        contact="you@example.com",
        yahoo_url="https://yahoo.example.com",
        lseg={"session": "desktop.workspace", "pd_5y_pct": "TR.YourField"},
    )
    assert settings.files == FileSettings(tickers=settings.files.tickers, rules=settings.files.rules)
    tables = [value for _, value in settings if isinstance(value, Section)]
    for table in (settings, *tables, settings.sources.lseg, settings.model.base_recovery):
        assert table.model_fields_set == set(type(table).model_fields)
    assert settings.files.rules[0].model_fields_set == set(FileRule.model_fields)
    assert settings.companies["XYZ"].model_fields_set >= set(CompanySettings.model_fields) - {
        "prices",
        "shares",
        "cds",
    }


def test_an_existing_file_is_kept_unless_forced(cli):
    CONFIG.write_text("# mine")
    refused = cli("init")
    assert (refused.returncode, CONFIG.read_text()) == (2, "# mine")
    assert "--force" in refused.stderr
    assert cli("init", "--force").returncode == 0
    assert len(load_settings().tickers) == 8


@pytest.mark.parametrize(
    "option",
    [
        ("--contact", "nobody"),
        ("--contact", "é@a.fr"),
        ("--tickers", "F DAL"),
        ("--ratings", "BBB"),
        ("--ratings", "F=NR"),
        ("--ratings", "F=BB,f=B"),
        ("--ratings", "F=BB", "--tickers", "DAL"),
        ("--assumed-spread-bp", "1.5"),
    ],
)
def test_a_bad_option_writes_nothing(cli, option):
    done = cli("init", *option)
    assert (done.returncode, CONFIG.exists()) == (2, False)
    assert option[0] in done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sources]\nprice = []", "Did you mean prices"),
        ("[companies.F]\ncds_cod = 'F'", "Did you mean cds_code"),
        ("[sources]\nfred_api_key = 'hunter2'", "environment only"),
        ("[sources]\nice_url = 'https://me:hunter2@example.com'", "no password"),
        ("[sources]\nsec_url = 'example.com'", "starts with https"),
        ("[companies.F]\nrating = 'A-1'", "long-term rating"),
        ("[companies.F]\nassumed_spread_bp = 0.015", "150 for 1.5%"),
        ("[notices]\nurl = 'json://hunter2'", "set LASTPASSAGE_NOTICE_URL"),
        ("notice_url = 'json://hunter2'", "set LASTPASSAGE_NOTICE_URL"),
        ("[schedule]\ntimezone = 'New York'", "America/New_York"),
        ("[schedule]\ncron = '18:30'", "minute, hour"),
    ],
)
def test_a_mistake_in_the_file_names_its_cure(text, words):
    CONFIG.write_text(text)
    with pytest.raises(InputError, match=words) as caught:
        load_settings()
    assert "hunter2" not in str(caught.value)


def test_an_order_can_be_set_in_the_environment(monkeypatch):
    monkeypatch.setenv("LASTPASSAGE_PRICES", "Tiingo, yahoo")
    assert load_settings().sources.prices == ["tiingo", "yahoo"]
