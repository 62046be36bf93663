"""Which companies a reader asked for."""

from collections.abc import Sequence

from lastpassage.errors import InputError
from lastpassage.tickers import canonical_ticker
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.company_results import ScenarioResults
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers

_MOST_LISTED = 30


def followed_tickers(results: ScenarioResults) -> list[str]:
    """Those with a result that are not retired."""
    retired = results.snapshot.retired
    return [ticker for ticker in results.last_days if ticker not in retired]


def chosen_tickers(results: ScenarioResults, asked: Sequence[str]) -> list[str]:
    """Today's spellings of the tickers asked for, each of which must have a result row."""
    return sorted({_estimated(results, name) for name in asked})


def _estimated(results: ScenarioResults, name: str) -> str:
    estimated = results.last_days
    ticker = name if name in estimated else canonical_ticker(name)
    if ticker in estimated:
        return ticker
    known = known_tickers(results.connection, with_retired=True)
    if ticker not in known:
        # An old symbol leads to its company, unless another company has taken it since.
        successor = {rename.ticker: now for rename, now in results.snapshot.renames}.get(ticker)
        if successor in estimated:
            return str(successor)
        advice = suggest_tickers(ticker, list(estimated) or known)
        raise InputError(f"{ticker or 'An empty ticker'}: the warehouse has no such company. {advice}")
    cure = "Estimate it with `lastpassage run`"
    if results.other_scenarios:
        cure += f", or try --scenario with one of: {', '.join(results.other_scenarios[:12])}"
    where = "yet" if results.scenario == BASE_SCENARIO else f"in scenario {results.scenario}"
    raise InputError(f"{ticker} has inputs but no result {where}. {cure}.")


def sector_key(sector: str) -> str:
    """Files from two desks differ in case and spacing."""
    return " ".join(sector.casefold().split())


def in_sector(results: ScenarioResults, tickers: Sequence[str], sector: str) -> list[str]:
    sectors = {ticker: results.descriptions.get(ticker, ("", "", ""))[1] for ticker in tickers}
    if found := [ticker for ticker, own in sectors.items() if own and sector_key(own) == sector_key(sector)]:
        return found
    known = sorted(set(filter(None, sectors.values())))
    cure = (
        f"Choose one of: {'; '.join(known[:_MOST_LISTED])}."
        if known
        else "None has a sector: load a file with the columns `ticker, sector`."
    )
    raise InputError(f"--sector {sector}: none of these companies is in that sector. {cure}")
