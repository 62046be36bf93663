"""For `init --holdings`: the listed companies behind a holdings file, by the SEC's list."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lastpassage.analysis.portfolio.issuers import Unmatched, matched, unmatched
from lastpassage.analysis.portfolio.positions import Position, SetAside
from lastpassage.cli.file_options import TableOptions
from lastpassage.cli.results.books import read_file
from lastpassage.errors import InputError, SourceError
from lastpassage.output.document import Block, Note, warning
from lastpassage.output.wording import counted, left_out, percent, visible
from lastpassage.report.portfolio import mapping_lines, set_aside_notes
from lastpassage.settings import Settings
from lastpassage.sources.live.client import Client
from lastpassage.sources.live.sec.common_shares import common_shares

_MOST_UNMATCHED = 12


class FundCompanies(NamedTuple):
    """`codes` maps each issuer to its ticker. `registered` has the SEC's name for those that it matched."""

    positions: list[Position]
    set_aside: list[SetAside]
    codes: dict[str, str]
    registered: dict[str, str]

    @property
    def tickers(self) -> list[str]:
        return sorted({each.ticker for each in self.positions} - {""})

    @property
    def gross_exposure(self) -> float:
        return math.fsum(abs(each.exposure) for each in self.positions)

    @property
    def unmatched(self) -> list[Unmatched]:
        return unmatched(self.positions)

    def settings_lines(self) -> Iterator[str]:
        """The table `[files.tickers]`."""
        for code, ticker in sorted(self.codes.items()):
            name = f"  # {visible(self.registered[ticker])}" if ticker in self.registered else ""
            key, value = (json.dumps(visible(text), ensure_ascii=False) for text in (code, ticker))
            yield f"{key} = {value}{name}\n"
        if issuers := self.unmatched:
            yield "\n# These issuers match no listed company. Each has its share of the book.\n"
            yield "# To follow one, remove the #, fill in its ticker, and add that to `tickers` at the top.\n"
            yield from (f"# {line}\n" for line in mapping_lines(issuers, self.gross_exposure))

    def account(self) -> Iterator[Block]:
        issuers, gross = self.unmatched, self.gross_exposure
        share = 1 - math.fsum(each.exposure for each in issuers) / (gross or 1)
        yield from set_aside_notes(self.set_aside)
        yield (
            f"{counted(len(self.tickers), 'company covers', 'companies cover')} {percent(share)} of the par."
            + (
                " The settings have each match by name under [files.tickers], for you to check."
                if self.registered
                else ""
            )
        )
        if issuers:
            yield warning(
                f"{counted(len(issuers), 'issuer matches', 'issuers match')} no company with listed common "
                "shares. A subsidiary need not share its parent's credit, so no parent is guessed. "
                "They are at the end of the settings, to be filled in:"
            )
            yield from (Note("", command=line) for line in mapping_lines(issuers[:_MOST_UNMATCHED], gross))
            yield left_out(len(issuers) - _MOST_UNMATCHED, "are there")


def fund_companies(file: Path, table: TableOptions, settings: Settings) -> FundCompanies:
    """The mappings already in `settings` are kept. The SEC is asked only if some line needs it."""
    holdings, names = read_file(file, table, settings), {}
    if any(each.issuer and not each.ticker for each in holdings.positions):
        if settings.sources.contact is None:
            raise InputError(
                "--holdings: the SEC's list of companies needs a contact. Add --contact YOUR_EMAIL."
            )
        try:
            with Client(settings.sources) as client:
                names = common_shares(client)
        except SourceError as error:
            raise SourceError(f"{error} Nothing was written. Try again.") from None
    positions = matched(holdings.positions, names)
    pairs = zip(holdings.positions, positions, strict=True)
    codes = {before.issuer: after.ticker for before, after in pairs if before.ticker != after.ticker}
    registered = {ticker: names[ticker] for ticker in codes.values() if ticker in names}
    return FundCompanies(positions, holdings.set_aside, codes | settings.files.tickers, registered)
