"""`lastpassage init`."""

import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from pydantic import ValidationError

from lastpassage.analysis.health import NO_CDS_SOURCE
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import InputError
from lastpassage.settings import CONFIG_NAME, Settings
from lastpassage.settings.live import SourceSettings
from lastpassage.tickers import ticker_list

_PAPER_TICKERS = "TSN,TOL,WMB,LEN,DAL,WHR,F,KSS"
_NO_CONTACT = (
    "The SEC asks every client for a contact, and gives debt and share counts to no other. Set contact "
    "under [sources] in that file."
)
_ICE = (
    "ICE's prices are free to view: check that its terms allow your use. It publishes one day at a time, so "
    "LGDs begin with your first refresh. Each company is matched to a contract by its name, and `refresh` "
    "shows each match for you to confirm."
)


def init(
    *,
    contact: str | None = None,
    ice: bool = False,
    tickers: str = _PAPER_TICKERS,
    force: bool = False,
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
        Companies, separated by commas. The default is the paper's eight.
    force
        Replace a settings file that is already there.
    """
    path = Path(common.config or os.environ.get("LASTPASSAGE_CONFIG") or CONFIG_NAME).expanduser().absolute()
    companies, contact = ticker_list(tickers), _checked(contact)
    if not companies or not all(name.isprintable() and " " not in name for name in companies):
        raise InputError("--tickers: give symbols with commas between them, such as F,DAL.")
    defaults = Settings()
    text = Template(files("lastpassage.settings").joinpath("template.toml").read_text("utf-8")).substitute(
        tickers=_toml(companies),
        warehouse=_toml(
            str(common.warehouse.expanduser().absolute() if common.warehouse else defaults.warehouse)
        ),
        contact=f"contact = {_toml(contact)}" if contact else '# contact = "you@example.com"',
        cds=_toml(["ice"] if ice else []),
    )
    _write(path, text, force, path.parent / defaults.inbox)
    out.print(printable(f"Wrote {path}. The inbox is {path.parent / defaults.inbox}."), soft_wrap=True)
    if not (contact or os.environ.get("LASTPASSAGE_CONTACT")):
        out.print(_NO_CONTACT, style="yellow", soft_wrap=True)
    out.print(_ICE if ice else NO_CDS_SOURCE, style=None if ice else "yellow", soft_wrap=True)
    out.print("Next: `lastpassage refresh` once, then `lastpassage serve` to repeat it.", soft_wrap=True)


def _checked(contact: str | None) -> str | None:
    try:
        return SourceSettings(contact=contact).contact
    except ValidationError as error:
        raise InputError(f"--contact: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _toml(value: str | list[str]) -> str:
    """TOML spells strings, and lists of them, as JSON does."""
    return json.dumps(value, ensure_ascii=False)


def _write(path: Path, text: str, force: bool, inbox: Path) -> None:
    if path.exists() and not force:
        raise InputError(f"{path} is already there. Edit it, or add --force to replace it.")
    try:
        inbox.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror}. Choose another place with --config."
        ) from None
