"""The options of the commands that read files."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from cyclopts import Parameter
from pydantic import ValidationError

from lastpassage.errors import InputError
from lastpassage.settings.files import (
    ColumnRole,
    DateOrder,
    DecimalMark,
    ReadOptions,
    TickerSource,
    UnitName,
    UnitTarget,
    ValueField,
)


@Parameter(name="*", group="Reading files")
@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """For any table, also one that is read and not stored."""

    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 01/02/2024."""

    decimal: DecimalMark | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""

    separator: str | None = None
    """The character between cells, or tab or space. Default: detected."""

    encoding: str | None = None
    """The text encoding, such as cp1250. Default: detected."""

    sheet: str | None = None
    """Read only this sheet of a workbook. Default: every visible sheet with data."""

    def read_options(self, **more: Any) -> ReadOptions:
        given = {name: value for name, value in asdict(self).items() if name in ReadOptions.model_fields}
        try:
            # An option that is off leaves the choice to `[[files.rules]]`.
            return ReadOptions(
                **{name: value for name, value in (given | more).items() if value is not False}
            )
        except ValidationError as error:
            mistake = error.errors()[0]
            flag = str(mistake["loc"][0]).replace("units", "unit").replace("_", "-")
            raise InputError(f"--{flag}: {mistake['msg'].removeprefix('Value error, ')}.") from None


@Parameter(name="*", group="Reading files")
@dataclass(frozen=True, kw_only=True)
class FileOptions(TableOptions):
    ticker: str | None = None
    """The company, for a file that names none."""

    ticker_from: TickerSource | None = None
    """Take a missing ticker from the name of each file or sheet."""

    field: ValueField | None = None
    """What the numbers are, for a file that does not say."""

    column: list[str] | None = None
    """HEADER=FIELD, such as "Mid=spread_bp" or "Notes=ignore". Repeat for more columns."""

    unit: list[str] | None = None
    """FIELD=UNIT, such as debt=millions or spread_bp=percent. Repeat for more fields."""

    split_basis: str | None = None
    """as-reported, or the date up to which closes and shares are adjusted for splits."""

    skip_invalid: bool = False
    """Leave out each invalid or conflicting cell, row or company, and load the rest."""

    save_skipped: Path | None = None
    """Write a CSV file that lists everything left out, with its line and the reason."""

    blank_as_zero: bool = False
    """Read a blank short-term debt as 0. Results are flagged blank_as_zero."""

    tenor: str | None = None
    """The tenor of CDS quotes that state none, such as 1Y or 6M. Default: 5Y."""

    def read_options(self, **more: Any) -> ReadOptions:
        columns = _pairs("--column", self.column, (), get_args(ColumnRole))
        units = _pairs("--unit", self.unit, get_args(UnitTarget), get_args(UnitName))
        return super().read_options(columns=columns, units=units, **more)


def _pairs(
    flag: str, texts: list[str] | None, keys: tuple[str, ...], values: tuple[str, ...]
) -> dict[str, str]:
    """`KEY=VALUE` texts as a mapping. With no `keys`, any key will do."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.rpartition("="))
        if not key:
            example = "market_cap=millions" if keys else "Mid=spread_bp"
            raise InputError(f"{flag} {text}: two names are needed, as in {flag} {example}.")
        key, value = key.lower() if keys else key, value.lower()
        for word, known in ((key, keys), (value, values)):
            if known and word not in known:
                raise InputError(f"{flag} {text}: {word!r} is not one of {', '.join(known)}.")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{flag} names {key} twice. Keep one.")
    return pairs


TABLE_DEFAULTS, FILE_DEFAULTS = TableOptions(), FileOptions()
