"""The values of some readings, and what they left out, as long lists, for checking by eye or by `diff`."""

from collections.abc import Iterator, Sequence

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.files.outcome import Reading
from lastpassage.vocabulary import DEFAULT_RECOVERY

_COLUMNS = ["ticker", "date", "field", "value"]
_SKIP_COLUMNS = ["file", "line", "ticker", "date", "field", "reason"]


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
    return (
        pd.concat(parts, ignore_index=True)
        .drop_duplicates()
        .sort_values(_COLUMNS[:3], kind="stable", ignore_index=True)
    )


def _parts(kind: Kind, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for name in kind.fields:
        if name in ("split_basis", "caveat") or name not in frame:
            continue
        rows = frame[frame[name].notna()]
        if "tenor" in rows:
            rows = rows[rows["tenor"] == 5]
        if name == "recovery":
            rows = rows[rows[name] != DEFAULT_RECOVERY]
        if len(rows):
            yield pd.DataFrame(
                {
                    "ticker": rows["ticker"].astype(str) if "ticker" in rows else "",
                    "date": rows[kind.dated_by] if kind.dated_by else pd.NaT,
                    "field": "split_ratio" if name == "ratio" else name,
                    "value": rows[name],
                }
            )


def listed_skips(readings: Sequence[Reading]) -> pd.DataFrame:
    """`file, line, ticker, date, field, reason` of what was left out. A whole row has no `field`."""
    parts = [
        skip.places.assign(file=reading.origin, field=skip.only, reason=skip.reason)
        for reading in readings
        for skip in reading.skipped
    ]
    rows = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return rows.reindex(columns=_SKIP_COLUMNS).sort_values(["file", "line"], kind="stable")
