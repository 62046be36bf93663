"""One table's checked rows while other tables may still change them, and the `Reading` that they become."""

from dataclasses import dataclass

import pandas as pd

from lastpassage.inputs import FILE_PRIORITY, FILE_SOURCE, SIMULATED_PRIORITY, Batch, Kind
from lastpassage.sources.files.labels import in_use
from lastpassage.sources.files.ledger import Ledger, caveat_texts
from lastpassage.sources.files.outcome import ColumnUse, Reading
from lastpassage.vocabulary import SIMULATED_SOURCE


@dataclass
class Draft:
    """`frames` are sorted by key. `currencies` and `owners` hold what the table says of each ticker."""

    ledger: Ledger
    frames: dict[Kind, pd.DataFrame]
    currencies: dict[str, str]
    owners: dict[str, str]
    layout: str
    form: str
    date_order: str
    columns: tuple[ColumnUse, ...]
    ignored: tuple[str, ...]
    is_simulated: bool

    def finished(self) -> Reading:
        ledger, frames = self.ledger, {kind: frame for kind, frame in self.frames.items() if len(frame)}
        tables = {kind: _as_stored(kind, frame) for kind, frame in frames.items()}
        source, priority = (
            (SIMULATED_SOURCE, SIMULATED_PRIORITY) if self.is_simulated else (FILE_SOURCE, FILE_PRIORITY)
        )
        return Reading(
            Batch(source, ledger.place.origin, tables, priority, notes=(*ledger.notes, *ledger.warnings)),
            layout=self.layout,
            form=self.form,
            date_order=self.date_order,
            columns=self.columns,
            ignored=self.ignored,
            skipped=ledger.skips,
            notes=tuple(ledger.notes),
            warnings=tuple(ledger.warnings),
            currencies=self.currencies,
            lines={kind: frame["row"].to_numpy() + 1 for kind, frame in frames.items()},
            line_word=ledger.place.line_word,
        )


def _as_stored(kind: Kind, frame: pd.DataFrame) -> pd.DataFrame:
    """The batch's names and order, without columns that are wholly missing."""
    names = {"split_ratio": "ratio", "date": kind.dated_by}
    columns = {names.get(str(name), name): frame[name].reset_index(drop=True) for name in frame}
    if "ticker" in columns:
        columns["ticker"] = columns["ticker"].cat.set_categories(in_use(columns["ticker"]))
    if "caveat" in columns:
        columns["caveat"] = caveat_texts(columns["caveat"])
    kept = [name for name in kind.columns if name in columns and columns[name].notna().any()]
    return pd.DataFrame({name: columns[name] for name in kept}, copy=False)
