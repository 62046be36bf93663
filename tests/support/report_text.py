"""Reads the words of a report, with no browser."""

import html
import re

_CELLS = (
    *("paper", "paper day", "paper month", "interval", "basis"),
    *("mixture", "mixture day", "mixture month", "forecast", "forecast day", "forecast month"),
    *("spread", "pd", "flags"),
)


def markup(report):
    return (
        report.read_text(encoding="utf-8").partition('<script type="text/plain"')[0].partition("</style>")[2]
    )


def words(fragment):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", fragment)).split())


def overview_cells(report, ticker):
    [row] = [row for row in re.findall(r"<tr .*?</tr>", markup(report), re.S) if f'#company={ticker}"' in row]
    return [words(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.S) if '"break"' not in cell]


def overview_row(report, ticker):
    """The figures of a company that has an LGD, by name."""
    return dict(zip(_CELLS, overview_cells(report, ticker)[-len(_CELLS) :], strict=True))


def company_words(report, ticker):
    return words(re.search(f'<template data-company="{ticker}".*?</template>', markup(report), re.S)[0])


def signed(difference):
    text = f"{100 * difference:+.1f}".replace("-", "−")
    return "0.0" if text[1:] == "0.0" else text
