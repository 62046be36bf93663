"""`lastpassage withdraw`."""

import datetime as dt
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.corrections import withdrawal
from lastpassage.cli.correction import CORRECTION_DEFAULTS, Correction, make
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.tickers import ticker_list


def withdraw(
    load: int,
    /,
    *,
    ticker: Annotated[str | None, Parameter(name=("--ticker", "--tickers"))] = None,
    kind: Kind | None = None,
    date: dt.date | None = None,
    first: Annotated[dt.date | None, Parameter(name="--from")] = None,
    last: Annotated[dt.date | None, Parameter(name="--to")] = None,
    options: Correction = CORRECTION_DEFAULTS,
    common: Common = DEFAULTS,
) -> None:
    """Take back the rows that a load added, or a part of them. Any earlier value counts again.

    Parameters
    ----------
    load
        The load's number, from `lastpassage loads`.
    ticker
        Only these companies, separated by commas.
    kind
        Only this kind of input.
    date
        Only this date or period end, as YYYY-MM-DD.
    first
        Only from this date or period end on.
    last
        Only up to this date or period end.
    """
    if date and (first or last):
        raise InputError("Give --date, or else --from and --to.")
    tickers = ticker_list(ticker or "")
    if ticker is not None and not tickers:
        raise InputError("--ticker is empty. Give a list such as F,DAL, or leave the option out.")
    make(options, common, lambda db, _: withdrawal(db, load, tickers, kind, date or first, date or last))
