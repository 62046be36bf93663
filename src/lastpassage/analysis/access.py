"""Stored results from Python. Each call opens the warehouse read-only and closes it again."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, cast, overload

import pandas as pd

from lastpassage.errors import InputError
from lastpassage.methods import method_named
from lastpassage.methods.description import LgdMethod
from lastpassage.model.company import LastPassageModel
from lastpassage.model.forecast import BetaLoss
from lastpassage.model.mixture.company import MixtureModel
from lastpassage.settings import load_settings
from lastpassage.vocabulary import BASE_SCENARIO, Method
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.queries import answering
from lastpassage.warehouse.reading.results import one_row
from lastpassage.warehouse.sql import Connection

Model: TypeAlias = LastPassageModel | MixtureModel | BetaLoss
Result: TypeAlias = "str | Mapping[str, Any] | pd.Series[Any]"


def read_view(view: str = "lgd_latest", *, warehouse: str | PathLike[str] | None = None) -> pd.DataFrame:
    """A view or table by its name, or the answer to a query, as a DataFrame.

    Without `warehouse`, it is the one that the commands would use.
    """
    with _opened(warehouse) as connection, answering(connection, view) as answer:
        return answer.df()


@overload
def load_model(
    result: Result,
    as_of: date | str | None = None,
    *,
    method: Literal["paper", Method.PAPER] = "paper",
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> LastPassageModel: ...


@overload
def load_model(
    result: Result,
    as_of: date | str | None = None,
    *,
    method: Literal["mixture", Method.MIXTURE],
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> MixtureModel: ...


@overload
def load_model(
    result: Result,
    as_of: date | str | None = None,
    *,
    method: Literal["forecast", Method.FORECAST],
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> BetaLoss: ...


def load_model(
    result: Result,
    as_of: date | str | None = None,
    *,
    method: str = "paper",
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> Model:
    """A stored result as a `LastPassageModel`, or with `method="mixture"` as a `MixtureModel`.

    With `method="forecast"` it is the distribution of the loss on all the debt.

    `result` is a ticker, or a row of a result view that `read_view` gave. For a ticker, the row is that of
    the day `as_of` (default: its newest), in the run `run_id` or else in the scenario's history.
    It raises `InputError` if that very day has no LGD by the method.
    The model does not carry the row's `basis`, `flags` and `outdated`.
    """
    chosen = method_named(method)
    if isinstance(result, str):
        with _opened(warehouse) as connection:
            return _model(chosen, one_row(connection, result, _day(as_of), scenario, run_id))
    if not isinstance(result, Mapping | pd.Series):
        raise InputError(f"result is a {type(result).__name__}. Give a ticker, or one row, as frame.iloc[0].")
    if (as_of, scenario, run_id) != (None, BASE_SCENARIO, None):
        raise InputError("A row already has its date, scenario and run. Give the row alone, or a ticker.")
    return _model(chosen, dict(result))


def _model(method: LgdMethod, row: Mapping[Any, Any]) -> Model:
    if missing := [name for name in method.parameters if name not in row]:
        raise InputError(f"The row lacks {', '.join(missing)}. Select every column of the view.")
    if why := method.why_none(row):
        day = str(row.get("as_of", "that day"))[:10]
        raise InputError(
            f"{row.get('ticker', 'The row')} has no LGD by {method.title} on {day}: {why[0]}. {why[1]}"
        )
    return cast(Model, method.model(row))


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
