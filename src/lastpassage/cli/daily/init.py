"""`lastpassage init`."""

import json
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

from pydantic import ValidationError

from lastpassage.cli.file_options import TABLE_DEFAULTS, TableOptions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import InputError
from lastpassage.inputs.tickers import canonical_ticker, ticker_list
from lastpassage.output.document import warning
from lastpassage.output.terminal import say
from lastpassage.output.wording import some_of
from lastpassage.settings import CONFIG_NAME, ModelSettings, Settings, load_settings
from lastpassage.settings.live import CompanySettings, SourceSettings, company_table
from lastpassage.settings.section import Section

if TYPE_CHECKING:
    from lastpassage.cli.daily.fund_companies import FundCompanies

_EXAMPLE_CODE = '# [files.tickers]\n# "XYZ US Equity" = "XYZ"\n'
_PAPER_TICKERS = "TSN,TOL,WMB,LEN,DAL,WHR,F,KSS"
_NO_CONTACT = (
    "The SEC asks every client for a contact, and gives debt and share counts to no other. Set contact "
    "under [sources] in that file."
)
_ICE = (
    "ICE's prices are free to view: check that its terms allow your use. It publishes one day at a time, so "
    "quotes begin with your first refresh. Each company is matched to a contract by its name, and `doctor` "
    "shows each match for you to confirm."
)
_PROXY = (
    "On a day with no CDS quote, a company's assumed spread or its rating's bond spread stands in. Such "
    "results are flagged proxy_spread, and their PD is not the company's own."
)
_NO_SPREAD = (
    "There is no CDS source, so the spread of {companies} will be estimated from the share price, and "
    "flagged proxy_spread. For another, run this again with --force and one of these, or edit the file:\n"
    "  --ratings {example}=BBB-,...  each company's own rating, whose bond spread stands in\n"
    "  --assumed-spread-bp 150  one spread for every company with no rating\n"
    "  --ice  ICE's free daily prices, which cover a few hundred large companies\n"
    "Or drop a file with the columns ticker, date, spread_bp in the inbox."
)


def init(
    *,
    contact: str | None = None,
    ice: bool = False,
    tickers: str | None = None,
    holdings: Path | None = None,
    ratings: str | None = None,
    assumed_spread_bp: float | None = None,
    force: bool = False,
    table: TableOptions = TABLE_DEFAULTS,
    common: Common = DEFAULTS,
) -> None:
    """Write a commented lastpassage.toml, and make the inbox beside it.

    Parameters
    ----------
    contact
        Your email address, which the SEC asks of every client. It is sent to no one else.
    ice
        Take CDS quotes from ICE's daily settlement prices.
    tickers
        Companies, separated by commas. The default is those of --ratings, or else the paper's eight.
    holdings
        A fund's holdings file, whose companies are followed too. Issuers are found in the SEC's list.
    ratings
        Ratings, such as ABC=BBB-,XYZ=Ba2. On a day with no CDS quote, the rating's bond spread stands in.
    assumed_spread_bp
        A spread that stands in likewise, for every company with no rating.
    force
        Replace a settings file that is already there. With --holdings, its [files.tickers] are kept.
    """
    path = Path(common.config or os.environ.get("LASTPASSAGE_CONFIG") or CONFIG_NAME).expanduser().absolute()
    with _blaming("--contact"):
        contact = SourceSettings(contact=contact).contact
    rated = _rated(ratings)
    if path.exists() and not force:
        raise InputError(f"{path} is already there. Edit it, or add --force to replace it.")
    fund = _fund(holdings, table, path, contact) if holdings else None
    usual = list(rated) if rated or fund else ticker_list(_PAPER_TICKERS)
    companies = usual if tickers is None else ticker_list(tickers)
    companies = list(dict.fromkeys([*companies, *(fund.tickers if fund else ())]))
    if fund and not companies:
        raise InputError(f"{holdings}: no issuer is in the SEC's list. Add a ticker column to the file.")
    if not companies or not all(map(_is_symbol, companies)):
        raise InputError("--tickers: give symbols with commas between them, such as F,DAL.")
    if strangers := [name for name in rated if name not in companies]:
        raise InputError(
            f"--ratings: {', '.join(strangers)} is not among --tickers. Add it there, or correct it."
        )
    with _blaming("--assumed-spread-bp"):
        unrated = CompanySettings(assumed_spread_bp=assumed_spread_bp)
    tables = {name: _table(name, rated.get(name, unrated)) for name in companies}
    defaults = Settings()
    text = Template(files("lastpassage.settings").joinpath("template.toml").read_text("utf-8")).substitute(
        tickers=_wrapped(companies),
        codes="".join(("[files.tickers]\n", *fund.settings_lines())) if fund else _EXAMPLE_CODE,
        warehouse=_toml(
            str(common.warehouse.expanduser().absolute() if common.warehouse else defaults.warehouse)
        ),
        contact=f"contact = {_toml(contact)}" if contact else '# contact = "you@example.com"',
        cds=_toml(["ice"] if ice else []),
        companies="".join(tables.values()),
        model="".join(_model_lines()),
    )
    _write(path, text, path.parent / defaults.inbox)
    lacking = [] if ice else [name for name, table in tables.items() if not table]
    no_spread = _NO_SPREAD.format(companies=some_of(lacking), example=lacking[0]) if lacking else ""
    say(
        f"Wrote {path}. The inbox is {path.parent / defaults.inbox}.",
        *(fund.account() if fund else ()),
        None if contact or os.environ.get("LASTPASSAGE_CONTACT") else warning(_NO_CONTACT),
        _PROXY if any(tables.values()) else None,
        _ICE if ice else None,
        *no_spread.splitlines(),
        "Next: `lastpassage doctor` tries the sources, `lastpassage refresh` loads and estimates, and "
        "`lastpassage serve` repeats that each day.",
        f"After a refresh: lastpassage risk {shlex.quote(str(holdings))} --output risk.html"
        if fund
        else None,
    )


def _fund(file: Path, table: TableOptions, config: Path, contact: str | None) -> "FundCompanies":
    from lastpassage.cli.daily.fund_companies import fund_companies

    settings = load_settings(config, sources={"contact": contact}, may_be_absent=True)
    return fund_companies(file, table, settings)


def _wrapped(tickers: list[str]) -> str:
    """A long list has ten to a line."""
    lines = [", ".join(map(_toml, tickers[first : first + 10])) for first in range(0, len(tickers), 10)]
    return "[\n" + "".join(f"    {line},\n" for line in lines) + "]" if lines[1:] else _toml(tickers)


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{option}: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _is_symbol(name: str) -> bool:
    return bool(name) and name.isprintable() and " " not in name


def _rated(ratings: str | None) -> dict[str, CompanySettings]:
    rated = {}
    for pair in filter(str.strip, (ratings or "").split(",")):
        name, _, rating = pair.rpartition("=")
        ticker = canonical_ticker(name)
        if not _is_symbol(ticker) or ticker in rated:
            raise InputError("--ratings: give each symbol once with its rating, such as ABC=BBB-,XYZ=Ba2.")
        with _blaming(f"--ratings: {ticker}"):
            rated[ticker] = CompanySettings(rating=rating)
    return rated


def _table(ticker: str, company: CompanySettings) -> str:
    lines = [f"{key} = {_toml(value)}\n" for key, value in company.model_dump(exclude_defaults=True).items()]
    return f"{company_table(ticker)}\n{''.join(lines)}\n" if lines else ""


def _model_lines() -> Iterator[str]:
    for name, setting in ModelSettings.model_fields.items():
        if isinstance(setting.default, Section):
            yield f"# {setting.description}\n"
            yield from (f"# {name}.{key} = {_toml(value)}\n" for key, value in setting.default)
        else:
            yield f"# {f'{name} = {_toml(setting.default)}':<36} # {setting.description}\n"


def _toml(value: str | float | list[str]) -> str:
    """TOML spells strings, numbers and lists of them as JSON does."""
    return json.dumps(value, ensure_ascii=False)


def _write(path: Path, text: str, inbox: Path) -> None:
    try:
        inbox.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror}. Choose another place with --config."
        ) from None
