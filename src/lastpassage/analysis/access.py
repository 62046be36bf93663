"""Stored results from Python. Each call opens the warehouse read-only and closes it again."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, overload

import pandas as pd

from lastpassage.errors import InputError
from lastpassage.model.company import LastPassageModel
from lastpassage.model.mixture.company import MixtureModel
from lastpassage.settings import load_settings
from lastpassage.vocabulary import BASE_SCENARIO, Method, Status
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.queries import answering
from lastpassage.warehouse.reading.result_lookup import one_row
from lastpassage.warehouse.reading.stored_runs import Connection

_PARAMETERS = ("sigma", "drift", "asset_to_debt", "long_term_share", "alpha", "jump_rate")
_MIXTURE_PARAMETERS = ("sigma", "mixture_drift", "asset_to_debt", "long_term_share", "dispersion")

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


def load_model(
    result: Result,
    as_of: date | str | None = None,
    *,
    method: str = "paper",
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
    warehouse: str | PathLike[str] | None = None,
) -> LastPassageModel | MixtureModel:
    """A stored result as a `LastPassageModel`, or with `method="mixture"` as a `MixtureModel`.

    `result` is a ticker, or a row of a result view that `read_view` gave. For a ticker, the row is that of
    the day `as_of` (default: its newest), in the run `run_id` or else in the scenario's history.
    The model does not carry the row's `basis`, `flags` and `outdated`.
    """
    if method not in tuple(Method):
        raise InputError(f"method is {method!r}. Give 'paper' or 'mixture'.")
    of_row = model_of_row if method == Method.PAPER else mixture_of_row
    if isinstance(result, str):
        with _opened(warehouse) as connection:
            return of_row(one_row(connection, result, _day(as_of), scenario, run_id))
    if not isinstance(result, Mapping | pd.Series):
        raise InputError(f"result is a {type(result).__name__}. Give a ticker, or one row, as frame.iloc[0].")
    if (as_of, scenario, run_id) != (None, BASE_SCENARIO, None):
        raise InputError("A row already has its date, scenario and run. Give the row alone, or a ticker.")
    return of_row(dict(result))


def model_of_row(row: Mapping[Any, Any]) -> LastPassageModel:
    _require_result(row)
    return LastPassageModel(**_picked(row, _PARAMETERS))


def mixture_of_row(row: Mapping[Any, Any]) -> MixtureModel:
    """A row can have a mixture though the paper's method failed for it."""
    parameters = _picked(row, _MIXTURE_PARAMETERS)
    if pd.isna(row["mixture_drift"]):
        _require_result(row)
        cause = (
            "its run is older than that method. `lastpassage refresh` or a new run fills it in."
            if pd.isna(row["dispersion"])
            else "no median drift gives its spread. Check the CDS quote."
        )
        raise InputError(f"{_name(row)} has no mixture on {_date(row)}: {cause}")
    return MixtureModel(median_drift=parameters.pop("mixture_drift"), **parameters)


def _require_result(row: Mapping[Any, Any]) -> None:
    if row.get("status", Status.OK) != Status.OK:
        raise InputError(
            f"{_name(row)} has no LGD on {_date(row)}: {row['status']}. {row.get('message', '')}"
        )


def _picked(row: Mapping[Any, Any], names: tuple[str, ...]) -> dict[str, Any]:
    if missing := [name for name in names if name not in row]:
        raise InputError(f"The row lacks {', '.join(missing)}. Select every column of the view.")
    return {name: row[name] for name in names}


def _name(row: Mapping[Any, Any]) -> str:
    return str(row.get("ticker", "The row"))


def _date(row: Mapping[Any, Any]) -> str:
    return str(row.get("as_of", "that day"))[:10]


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
