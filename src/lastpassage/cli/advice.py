"""The lines that say what to do, which `refresh` and `status` both end with."""

import sys
from collections.abc import Iterable

from lastpassage.analysis.health import Advice
from lastpassage.cli.terminal import out, printable

_MOST_TICKERS = 10


def print_advice(advice: Iterable[Advice], most: int | None = None) -> None:
    """One line per piece of advice, with all the companies that it is for. The urgent ones come last."""
    grouped: dict[Advice, list[str]] = {}
    for each in advice:
        grouped.setdefault(each._replace(ticker=""), []).extend(filter(None, [each.ticker]))
    for urgent, title in ((False, "Notes"), (True, "To do")):
        lines = [_line(each, tickers) for each, tickers in grouped.items() if each.urgent is urgent]
        if lines:
            out.print(f"\n{title}", style="bold")
        for line in lines[:most]:
            out.print(line, style="yellow" if urgent else None, soft_wrap=not sys.stdout.isatty())
        if most and len(lines) > most:
            out.print(f"- `lastpassage status` has {len(lines) - most:,} more.")


def _line(advice: Advice, tickers: list[str]) -> str:
    others = f" and {len(tickers) - _MOST_TICKERS:,} more" if len(tickers) > _MOST_TICKERS else ""
    who = f"{', '.join(tickers[:_MOST_TICKERS])}{others}: " if tickers else ""
    return printable(f"- {who}{advice.subject}. {advice.text}")
