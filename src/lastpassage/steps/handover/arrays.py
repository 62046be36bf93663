"""Moves between all of a job's rows and those that a step can work on."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lastpassage.market import Array

Arrays = TypeVar("Arrays")


def only(rows: Array, record: Arrays) -> Arrays:
    """The same dataclass, with each of its arrays cut down to `rows`."""
    whole: Any = record
    return replace(  # type: ignore[no-any-return]
        whole,
        **{
            field.name: only(rows, part) if is_dataclass(part) else part[rows]
            for field in fields(whole)
            if is_dataclass(part := getattr(whole, field.name)) or isinstance(part, np.ndarray)
        },
    )


def placed(rows: Array, values: Array, blank: float = np.nan) -> Array:
    """`values` where the mask `rows` is true, and `blank` elsewhere."""
    column = np.full((len(rows), *values.shape[1:]), blank)
    column[rows] = values
    return column
