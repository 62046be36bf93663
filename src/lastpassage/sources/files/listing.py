"""The values of some readings as one long list, for checking by eye or by `diff`."""

from collections.abc import Iterator, Sequence

import pandas as pd

from lastpassage.inputs import VALUES, Kind
from lastpassage.sources.files.outcome import Reading
from lastpassage.vocabulary import DEFAULT_RECOVERY

_COLUMNS = ["ticker", "date", "field", "value"]


def listed_values(readings: Sequence[Reading]) -> pd.DataFrame:
    """`ticker, date, field, value`, sorted and in native units.

    CDS values are the five-year ones, and a recovery is listed only where it is not the usual 0.4.
    """
    parts = [
        part
        for reading in readings
        for kind, frame in reading.batch.tables.items()
        for part in _parts(kind, frame)
    ]
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    return pd.concat(parts, ignore_index=True).drop_duplicates().sort_values(_COLUMNS, ignore_index=True)


def _parts(kind: Kind, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    if "tenor" in frame:
        frame = frame[frame["tenor"] == 5]
    for name in VALUES[kind]:
        if name in ("split_basis", "caveat") or name not in frame:
            continue
        rows = frame[frame[name].notna()]
        if name == "recovery":
            rows = rows[rows[name] != DEFAULT_RECOVERY]
        if len(rows):
            yield pd.DataFrame(
                {
                    "ticker": rows["ticker"].astype(str) if "ticker" in rows else "",
                    "date": rows["period_end" if kind is Kind.BALANCE_SHEETS else "date"],
                    "field": "split_ratio" if name == "ratio" else name,
                    "value": rows[name],
                }
            )
