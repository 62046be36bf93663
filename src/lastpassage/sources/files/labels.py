"""Works on a column of text through its distinct values, which are few even in a large file."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def looked_up(column: pd.Series, meaning: Callable[[str], object], dtype: type = bool) -> NDArray[Any]:
    """`meaning` of each row's text."""
    return np.array([meaning(text) for text in column.cat.categories], dtype=dtype)[
        column.cat.codes.to_numpy()
    ]


def renamed(column: pd.Series, rename: Callable[[str], str]) -> pd.Categorical:
    """Each text replaced, with the categories sorted. Texts that become the same share a code."""
    texts = [rename(text) for text in column.cat.categories]
    return categorical(column.cat.codes.to_numpy(), texts)


def categorical(codes: NDArray[np.integer], texts: list[str]) -> pd.Categorical:
    names = sorted(set(texts))
    position = {name: code for code, name in enumerate(names)}
    table = np.array(
        [position[text] for text in texts], dtype=np.int16 if len(names) < 2**15 - 1 else np.int32
    )
    return pd.Categorical.from_codes(table[codes], pd.Index(names, dtype=object), validate=False)


def in_use(column: pd.Series) -> list[str]:
    counts = np.bincount(column.cat.codes.to_numpy(), minlength=len(column.cat.categories))
    return [str(text) for text in column.cat.categories[counts > 0]]
