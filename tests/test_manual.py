"""Follows each page of the manual from top to bottom, as a reader would."""

import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import apprise
import pytest
from filelock import FileLock

from lastpassage import read_view
from lastpassage.cli.app import _COMMANDS
from lastpassage.settings import load_settings
from support.commands import lastpassage
from support.live_market import LiveMarket
from support.manual import PAGES, examples, text_of
from support.places import ROOT
from support.sharing import run_folder

pytest_plugins = ["support.services"]

COMMANDS = [name for commands in _COMMANDS.values() for name in commands]
# These do not end by themselves, or need a worker. tests/deployments runs them as the page shows them.
SERVED = ("lastpassage serve", "prefect ")
# The stand-in services know invented companies only.
STAND_INS = {"F,DAL": "ACME,BOLT"}
FUND = "Name,Asset Class,Par Value\nACME MOTOR COMPANY,Fixed Income,500\nBOLT BROTHERS INC,Fixed Income,300\n"
OPTION = re.compile(r"--[a-z][a-z-]*")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


class Reader:
    """Does what each kind of example says."""

    def __init__(self, cli, monkeypatch):
        self.cli, self.monkeypatch, self.names = cli, monkeypatch, {}

    def follow(self, example):
        assert example.file or example.language != "csv", "say what to save it as"
        if example.file:
            Path(example.file).write_text(example.text, encoding="utf-8")
        if example.language != "csv":
            getattr(self, example.language)(example.text)

    def sh(self, text):
        for line in text.replace("\\\n", "").splitlines():
            self.command(line)

    def console(self, text):
        for exchange in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            line, *expected = exchange.splitlines()
            assert_printed(expected, self.command(line))

    def cron(self, text):
        self.command(text.split(maxsplit=5)[5].replace("/path/to/", ""))

    def toml(self, text):
        Path("example.toml").write_text(text, encoding="utf-8")
        assert load_settings(Path("example.toml")).model_fields_set

    def sql(self, text):
        assert not read_view(text).empty

    def python(self, text):
        exec(text, self.names)

    def pycon(self, text):
        session = doctest.DocTestParser().get_doctest(text, self.names, "the page", None, 0)
        said = []
        outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(
            session, out=said.append, clear_globs=False
        )
        assert outcome.attempted and not outcome.failed, "".join(said)
        self.names = session.globs

    def command(self, line):
        """Gives what it prints."""
        if line.startswith(SERVED):
            return ""
        match [STAND_INS.get(word, word) for word in shlex.split(line, comments=True)]:
            case ["lastpassage", *arguments]:
                outcome = self.cli(*arguments)
                assert outcome.returncode == 0, (line, outcome.stdout, outcome.stderr)
                return outcome.stdout
            case ["export", setting]:
                name, value = setting.split("=", 1)
                if name == "LASTPASSAGE_NOTICE_URL":  # it stays the stand-in's
                    assert apprise.Apprise().add(value)
                else:
                    self.monkeypatch.setenv(name, value)
            case ["unset", name]:
                self.monkeypatch.delenv(name)
            case ["cp", *_] as words:
                subprocess.run(words, check=True)
            case ["make", target]:  # these install and pin, so here they are only planned
                subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)
            case ["source", ".venv/bin/activate"]:
                assert "VENV ?= .venv" in (ROOT / "Makefile").read_text()
            case _:
                pytest.fail(f"no test runs this line: {line}")
        return ""


def assert_printed(expected, output):
    """The expected lines come in order, and `...` stands for any others."""
    printed = iter(output.splitlines())
    for line in expected:
        assert line in ("", "...") or any(is_alike(line, each) for each in printed), (line, output)


def is_alike(shown, printed):
    """A figure may differ by a thousandth, or by one in its last digit."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    for ours, theirs in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True):
        last_digit = 1.01 * 10 ** -len(ours.partition(".")[2]) if "." in ours else 0
        expected = pytest.approx(float(ours.replace(",", "")), rel=1e-3 if "," in ours else 0, abs=last_digit)
        if float(theirs.replace(",", "")) != expected:
            return False
    return True


def copy_the_demos_files():
    made = run_folder() / "demo"
    with FileLock(f"{made}.lock"):
        if not (made / "lastpassage-demo-risk.html").exists():
            made.mkdir(exist_ok=True)
            assert lastpassage("demo", cwd=made).returncode == 0
    shutil.copytree(made, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)])
def test_every_example_runs_and_prints_what_it_shows(page, cli, services, prefect_api, monkeypatch):
    LiveMarket(services)
    services.take_notices(monkeypatch)
    monkeypatch.setenv("LASTPASSAGE_HISTORY_DAYS", "220")
    Path("LQD_holdings.csv").write_text(FUND)
    if page != "tutorial":  # which starts from nothing, as after installing the wheel
        copy_the_demos_files()
        shutil.copytree(ROOT / "docs" / "example", "docs/example")
    reader = Reader(cli, monkeypatch)
    for example in examples(page):
        reader.follow(example)


@pytest.mark.parametrize(
    ("shown", "printed"),
    [("Mixture 43.6%", "Mixture 43.8%"), ("Run 1: 9 rows", "Run 2: 9 rows"), ("VaR 1,000", "ES 1,000")],
)
def test_an_outdated_example_is_noticed(shown, printed):
    assert_printed([shown], f"before\n{shown}\nafter")
    with pytest.raises(AssertionError):
        assert_printed([shown], printed)


def test_every_command_is_shown_and_every_option_that_is_named_exists(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    text = "\n".join(map(text_of, PAGES))
    assert set(COMMANDS) - set(re.findall(r"lastpassage ([a-z-]+)", text)) == set()
    options = {name: {"--help", *OPTION.findall(cli(name, "--help").stdout)} for name in COMMANDS}
    for quoted in re.findall(r"`([^`\n]+)`", text):
        command = quoted.removeprefix("lastpassage ").split()[0]
        assert set(OPTION.findall(quoted)) <= options.get(command, set().union(*options.values())), quoted


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
