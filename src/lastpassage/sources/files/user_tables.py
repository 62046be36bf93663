"""A table that a command reads and does not store, such as holdings: its header, and a line's cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lastpassage.errors import InputError
from lastpassage.output.wording import listed, some_of
from lastpassage.sources.files import (
    FileSettings,
    ReadOptions,
    Table,
    TickerNames,
    header_key,
    is_missing,
    looks_like_ticker,
    options_for,
    quoted,
    read_tables,
    stated_units,
    untyped,
    with_units_row,
)
from lastpassage.sources.files.layouts.headers import mapped_role, unmatched_mappings

_WORD_END = re.compile(r"(?<=[^\W_])(?![^\W_])")
_PERIOD = re.compile(r"[\W_]*(?:in[ _]?)?(?:(?P<years>y|yrs?|years?)|mo|months?)\W*", re.IGNORECASE)


class Subject(NamedTuple):
    """`names` has the headers of each field, as keys between spaces. Only the `numeric` ones take a unit.

    A field has one column, unless it is among `several`. Any of its `stand_ins` does for a required one.
    """

    plural: str
    names: Mapping[str, str]
    required: tuple[str, ...]
    numeric: tuple[str, ...]
    several: tuple[str, ...] = ()
    stand_ins: Mapping[str, tuple[str, ...]] = {}

    def ways_to_give(self, field: str) -> set[str]:
        return {field, *self.stand_ins.get(field, ())}

    @property
    def roles(self) -> tuple[str, ...]:
        """What `--column` can say that a column is."""
        return (*self.names, "ignore")


class Column(NamedTuple):
    position: int
    unit: str | None
    currency: str | None


class UserTable:
    """A table under its header. `remarks` names whatever was not read."""

    def __init__(
        self, table: Table, subject: Subject, at: int, options: ReadOptions, settings: FileSettings
    ) -> None:
        self.table, self.place, self.header_row = table, table.place, at
        self.options = options_for(table.place, options, settings, stored=False)
        self._header, self._names = table.head[at], TickerNames(settings.tickers)
        self._width = max(position for position, cell in enumerate(self._header) if cell) + 1
        self._values = {each for field in subject.required[1:] for each in subject.ways_to_give(field)}
        self.columns: dict[str, Column] = {}
        self._positions: dict[str, list[int]] = {}
        for field, column in _named(self._header, subject, self.options):
            self._positions.setdefault(field, []).append(column.position)
            self.columns.setdefault(field, column)
            if field not in subject.several:
                self.refuse_several(field)
        # Each with its row. The notes are known once the lines have been read.
        self.titles_and_notes = [
            (row, list(filter(None, cells))) for row, cells in enumerate(table.head[:at])
        ]
        self.start = at + 1 + self._read_units_row(subject)
        self.remarks = [f"{self.place.origin}: {warning}" for warning in table.warnings]
        for target, unit in self.options.units.items():
            fields = subject.ways_to_give("exposure" if target == "money" else target) & self.columns.keys()
            self.columns |= {field: self.columns[field]._replace(unit=unit) for field in fields}
            if target in options.units and not fields:
                self.remark(f"no column is the {target}, so its unit is not used.", at)
        for name in unmatched_mappings(self._header, self.options):
            self.remark(f"no column is headed {quoted(name)}, so its mapping is not used.", at)
        read = {position for positions in self._positions.values() for position in positions}
        read |= {
            at
            for at, text in enumerate(self._header)
            if mapped_role(at, text, self.options.columns) == "ignore"
        }
        if unread := [cell for position, cell in enumerate(self._header) if cell and position not in read]:
            self.remark(
                f"columns not read: {some_of([quoted(cell) for cell in unread])}. "
                "--column HEADER=FIELD names one.",
                at,
            )

    def refuse_several(self, field: str) -> None:
        if len(positions := self._positions[field]) > 1:
            both = " and ".join(quoted(self._header[each]) for each in positions[:2])
            raise self.place.error(f"{both} both give the {field}. Rename or remove one.", self.header_row)

    def header_of(self, field: str) -> str:
        return self._header[self.columns[field].position] if field in self.columns else ""

    def how_to_ignore(self, field: str) -> str:
        return f'If the column is no {field}, give --column "{self.header_of(field)}=ignore".'

    def _read_units_row(self, subject: Subject) -> bool:
        row = self.header_row + 1
        below = self.table.head[row] if row < len(self.table.head) else []
        texts = [cell for cell in below if not is_missing(cell)]
        is_units = with_units_row(self.table, self.header_row)[1] > row or all(map(_PERIOD.fullmatch, texts))
        if not below or not is_units or looks_like_ticker(self.cell(below, "ticker")):
            return False
        for field in subject.numeric:
            if not is_missing(text := self.cell(below, field)):
                column, stated = self.columns[field], _units(text)
                if stated is None or any(a and b and a != b for a, b in zip(stated, column[1:], strict=True)):
                    raise self.place.error(
                        f"{quoted(text)} is not a unit for {quoted(self._header[column.position])}. "
                        "Correct it, or remove this line.",
                        row,
                    )
                unit, currency = stated
                self.columns[field] = Column(
                    column.position, unit or column.unit, currency or column.currency
                )
        return True

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """Each row under the header, but for blank ones, repeats of the header and lone notes."""
        for row, cells in self.table.rows(range(self.start, self.table.height)):
            texts = [cell for cell in cells if cell]
            if not texts or cells == self._header:
                continue
            if len(texts) == 1 and self._is_note(cells):
                self.remark(f"{quoted(texts[0])} is taken for a note, and was skipped.", row)
                self.titles_and_notes.append((row, texts))
            else:
                yield row, cells

    def _is_note(self, cells: list[str]) -> bool:
        has_value = any(self.cell(cells, field) for field in self._values)
        return not has_value and not looks_like_ticker(self._names.ticker(self.cell(cells, "ticker")))

    def remark(self, text: str, row: int) -> None:
        self.remarks.append(str(self.place.error(text, row)))

    def cell(self, cells: list[str], field: str) -> str:
        column = self.columns.get(field)
        return untyped(cells[column.position]) if column else ""

    def cells(self, cells: list[str], field: str) -> list[str]:
        """The texts of each column of a field that may have `several`, less those that are missing."""
        texts = (untyped(cells[position]) for position in self._positions.get(field, ()))
        return [text for text in texts if not is_missing(text)]

    def ticker(self, row: int, cells: list[str], known_as: Sequence[str] = ()) -> str:
        """The company of a line, which must also fit the header.

        A line with no ticker may be `known_as` other codes. It has an empty one if none of them is mapped.
        """
        if self.table.separator and any(cells[self._width :]):
            raise self.place.error(
                f"the line has more cells than the header's {self._width}. A number with "
                f"{self.table.separator!r} in it needs quotes around it.",
                row,
            )
        ticker = self._names.ticker(self.cell(cells, "ticker"))
        ticker = ticker or next(filter(None, map(self._names.mapped, known_as)), "")
        if not ticker and not known_as:
            raise self.place.error("the ticker is missing. Give it, or remove the line.", row)
        if self.table.encoding_guessed and not ticker.isascii():
            raise self.place.error(
                f"the file is not UTF-8, so the ticker {quoted(ticker)} may be misread. "
                "Give --encoding, or save the file as UTF-8.",
                row,
            )
        return ticker


def is_blank(text: str) -> bool:
    """A spreadsheet's error, such as #REF!, stands where a value was meant to be."""
    return is_missing(text) and not text.startswith("#")


def user_tables(
    path: Path, subject: Subject, options: ReadOptions, settings: FileSettings, remarks: list[str]
) -> Iterator[UserTable]:
    """The file's one table of that subject. Read it within the loop, and `remarks` gets all that was said."""
    origins = []
    for table in read_tables(path, options, settings):
        at = _header_row(table, subject, options_for(table.place, options, settings, stored=False))
        if at is not None:
            origins.append(table.place.origin)
            if len(origins) > 1:
                raise InputError(
                    f"{' and '.join(origins)} both list {subject.plural}. "
                    "Choose one with --sheet, or put all in one table."
                )
            found = UserTable(table, subject, at, options, settings)
            yield found
            remarks += found.remarks
        elif table.height:
            remarks.append(f"{table.place.origin}: not read, since no row names {listed(subject.required)}.")
    if not origins:
        optional = tuple(name for name in subject.names if name not in subject.required)
        raise InputError(
            f"{path}: no row names the columns {listed(subject.required)}. Add that header, or name "
            f'yours with --column "HEADER={subject.required[-1]}". '
            f"You may also give {listed(optional)}."
        )


def _header_row(table: Table, subject: Subject, options: ReadOptions) -> int | None:
    def fits(cells: list[str]) -> bool:
        fields = dict(_named(cells, subject, options))
        return all(subject.ways_to_give(field) & fields.keys() for field in subject.required)

    return next((row for row, cells in enumerate(table.head) if fits(cells)), None)


def _named(header: list[str], subject: Subject, options: ReadOptions) -> Iterator[tuple[str, Column]]:
    """Each known name, followed by nothing but a unit and a currency, as in `Exposure (USD m)`.

    A mapping wins, even over another column whose name is known.
    """
    roles = [
        mapped_role(position, text, options.columns) if text else None for position, text in enumerate(header)
    ]
    fields = {
        key: field for field, keys in subject.names.items() for key in keys.split() if field not in roles
    }
    for position, (text, role) in enumerate(zip(header, roles, strict=True)):
        endings = [
            (text[: end.start()], _units(text[end.start() :])) for end in _WORD_END.finditer(text[:60])
        ]
        readings = [(fields.get(header_key(name)), stated) for name, stated in endings if stated is not None]
        if role in subject.names:
            yield str(role), Column(position, *(readings[0][1] if readings else (None, None)))
        elif known := [(field, stated) for field, stated in readings if field and not role]:
            yield known[-1][0], Column(position, *known[-1][1])


def _units(text: str) -> tuple[str | None, str | None] | None:
    if period := _PERIOD.fullmatch(text):
        return "years" if period["years"] else "months", None
    return stated_units(text)
