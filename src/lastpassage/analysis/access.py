"""Stored results from Python. Each call opens the warehouse read-only and closes it again."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from lastpassage.errors import InputError
from lastpassage.model.company import LastPassageModel
from lastpassage.settings import load_settings
from lastpassage.vocabulary import BASE_SCENARIO, Status
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.queries import answering
from lastpassage.warehouse.reading.result_lookup import one_row
from lastpassage.warehouse.reading.stored_runs import Connection

_PARAMETERS = ("sigma", "drift", "asset_to_debt", "long_term_share", "alpha", "jump_rate")


def read_view(view: str = "lgd_latest", *, warehouse: str | PathLike[str] | None = None) -> pd.DataFrame:
    """A view or table by its name, or the answer to a query, as a DataFrame.

    Without `warehouse`, it is the one that the commands would use.
    """
    with _opened(warehouse) as connection, answering(connection, view) as answer:
        return answer.df()


def load_model(
    result: "str | Mapping[str, Any] | pd.Series[Any]",
    as_of: date | str | None = None,
    *,
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> LastPassageModel:
    """A stored result as a `LastPassageModel`. It does not carry the row's `basis` and `flags`.

    `result` is a ticker, or a row of a result view that `read_view` gave. For a ticker, the row is that of
    the day `as_of` (default: its newest), in the run `run_id` or else in the scenario's history.
    """
    if isinstance(result, str):
        with _opened(warehouse) as connection:
            return model_of_row(one_row(connection, result, _day(as_of), scenario, run_id))
    if not isinstance(result, Mapping | pd.Series):
        raise InputError(f"result is a {type(result).__name__}. Give a ticker, or one row, as frame.iloc[0].")
    if (as_of, scenario, run_id) != (None, BASE_SCENARIO, None):
        raise InputError("A row already has its date, scenario and run. Give the row alone, or a ticker.")
    return model_of_row(dict(result))


def model_of_row(row: Mapping[Any, Any]) -> LastPassageModel:
    if row.get("status", Status.OK) != Status.OK:
        raise InputError(
            f"{row.get('ticker', 'The row')} has no LGD on {str(row.get('as_of', 'that day'))[:10]}: "
            f"{row['status']}. {row.get('message', '')}"
        )
    if missing := [name for name in _PARAMETERS if name not in row]:
        raise InputError(f"The row lacks {', '.join(missing)}. Select every column of the view.")
    return LastPassageModel(**{name: row[name] for name in _PARAMETERS})


def _opened(warehouse: str | PathLike[str] | None) -> AbstractContextManager[Connection]:
    return open_warehouse(load_settings().warehouse if warehouse is None else Path(warehouse).expanduser())


def _day(given: date | str | None) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    if given is None or isinstance(given, date):
        return given
    try:
        return date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"as_of is {given!r}. Give a date as YYYY-MM-DD.") from None
