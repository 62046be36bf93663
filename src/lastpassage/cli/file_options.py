"""The options of the commands that read files."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from cyclopts import Parameter
from pydantic import ValidationError

from lastpassage.cli.options import pairs_option
from lastpassage.errors import InputError
from lastpassage.settings.files import (
    DateOrder,
    DecimalMark,
    ReadOptions,
    StoredRole,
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

    column: list[str] | None = None
    """HEADER=FIELD, such as "Symbol=ticker" or "Notes=ignore". Repeat for more columns."""

    unit: list[str] | None = None
    """FIELD=UNIT, such as debt=millions or recovery=percent. Repeat for more fields."""

    def read_options(self, roles: Collection[str] = get_args(StoredRole), **more: Any) -> ReadOptions:
        """`roles` are the fields that this kind of table can have."""
        given = {name: value for name, value in asdict(self).items() if name in ReadOptions.model_fields}
        given["columns"] = pairs_option("--column", self.column, "Mid=spread_bp", values=roles)
        units = pairs_option(
            "--unit", self.unit, "market_cap=millions", get_args(UnitTarget), get_args(UnitName)
        )
        given |= more | {"units": units | more.get("units", {})}
        try:
            # An option that is off leaves the choice to `[[files.rules]]`.
            return ReadOptions(**{name: value for name, value in given.items() if value is not False})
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


TABLE_DEFAULTS, FILE_DEFAULTS = TableOptions(), FileOptions()
