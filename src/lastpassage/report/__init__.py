"""What is said about results, built once for the terminal and for pages that work offline."""

from collections.abc import Sequence
from pathlib import Path

from lastpassage.output.files import checked_output, save_page
from lastpassage.vocabulary import BASE_SCENARIO

__all__ = ["write_report"]


def write_report(
    warehouse: Path,
    output: Path,
    *,
    scenario: str = BASE_SCENARIO,
    tickers: Sequence[str] | None = None,
    sector: str | None = None,
) -> None:
    """Write one HTML file that works offline. `output` is replaced in one step, or not at all.

    Parameters
    ----------
    warehouse
        The DuckDB file.
    output
        The HTML file.
    scenario
        Whose results to show.
    tickers
        The companies to show. Default: all that have a result row and are not retired.
    sector
        Show only those of this sector, in any case of letters.
    """
    # Imported here so that `show`, which uses this package, does not pay for the templates.
    from lastpassage.report.overview import market_page

    checked_output(Path(output), Path(warehouse))
    save_page(market_page(Path(warehouse), scenario, tickers, sector), Path(output))
