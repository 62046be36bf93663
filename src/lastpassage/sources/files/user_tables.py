"""A table that a command reads and does not store, such as holdings: its header, and a line's cells."""

import re
from collections.abc import Iterator, Mapping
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
from lastpassage.vocabulary import Seniority

_WORD_END = re.compile(r"(?<=[^\W_])(?![^\W_])")
_PERIOD = re.compile(r"[\W_]*(?:in[ _]?)?(?:(?P<years>y|yrs?|years?)|mo|months?)\W*", re.IGNORECASE)


class Subject(NamedTuple):
    """`names` has the headers of each field, as keys between spaces. Only the `numeric` ones take a unit."""

    plural: str
    names: Mapping[str, str]
    required: tuple[str, ...]
    numeric: tuple[str, ...]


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
        self.options = options_for(table.place, options, settings)
        self._header, self._names = table.head[at], TickerNames(settings.tickers)
        self._width = max(position for position, cell in enumerate(self._header) if cell) + 1
        self._required = subject.required
        self.columns: dict[str, Column] = {}
        for field, column in _named(self._header, subject):
            if (first := self.columns.setdefault(field, column)) != column:
                both = " and ".join(quoted(self._header[each.position]) for each in (first, column))
                raise self.place.error(f"{both} both give the {field}. Rename or remove one.", at)
        self.start = at + 1 + self._read_units_row(subject)
        self.remarks = [f"{self.place.origin}: {warning}" for warning in table.warnings]
        read = {column.position for column in self.columns.values()}
        if unread := [cell for position, cell in enumerate(self._header) if cell and position not in read]:
            self.remark(
                f"columns not read: {some_of([quoted(cell) for cell in unread])}. "
                f"The known ones are {listed(tuple(subject.names))}.",
                at,
            )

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
            else:
                yield row, cells

    def _is_note(self, cells: list[str]) -> bool:
        has_value = any(self.cell(cells, field) for field in self._required if field != "ticker")
        return not has_value and not looks_like_ticker(self._names.ticker(self.cell(cells, "ticker")))

    def remark(self, text: str, row: int) -> None:
        self.remarks.append(str(self.place.error(text, row)))

    def cell(self, cells: list[str], field: str) -> str:
        column = self.columns.get(field)
        return untyped(cells[column.position]) if column else ""

    def ticker(self, row: int, cells: list[str]) -> str:
        """The company of a line, which must also fit the header."""
        if self.table.separator and any(cells[self._width :]):
            raise self.place.error(
                f"the line has more cells than the header's {self._width}. A number with "
                f"{self.table.separator!r} in it needs quotes around it.",
                row,
            )
        ticker = self._names.ticker(self.cell(cells, "ticker"))
        if not ticker:
            raise self.place.error("the ticker is missing. Give it, or remove the line.", row)
        if self.table.encoding_guessed and not ticker.isascii():
            raise self.place.error(
                f"the file is not UTF-8, so the ticker {quoted(ticker)} may be misread. "
                "Give --encoding, or save the file as UTF-8.",
                row,
            )
        return ticker


def user_tables(
    path: Path, subject: Subject, options: ReadOptions, settings: FileSettings, remarks: list[str]
) -> Iterator[UserTable]:
    """The file's one table of that subject. Read it within the loop, and `remarks` gets all that was said."""
    origins = []
    for table in read_tables(path, options, settings):
        fits = (set(subject.required) <= dict(_named(cells, subject)).keys() for cells in table.head)
        at = next((row for row, is_header in enumerate(fits) if is_header), None)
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
            f"{path}: no row names the columns {listed(subject.required)}. Add that header; "
            f"you may also give {listed(optional)}."
        )


def _named(header: list[str], subject: Subject) -> Iterator[tuple[str, Column]]:
    """Each known name, followed by nothing but a unit and a currency, as in `Exposure (USD m)`."""
    fields = {key: field for field, keys in subject.names.items() for key in keys.split()}
    for position, text in enumerate(header):
        for end in reversed([match.start() for match in _WORD_END.finditer(text[:60])]):
            field, stated = fields.get(header_key(text[:end])), _units(text[end:])
            if field and stated is not None:
                yield field, Column(position, *stated)
                break


def _units(text: str) -> tuple[str | None, str | None] | None:
    if period := _PERIOD.fullmatch(text):
        return "years" if period["years"] else "months", None
    return stated_units(text)


SENIORITY_HEADERS = "seniority paymentrank"

# A bare "senior" may be a secured loan or an unsecured bond, and a second lien is only the tail of its class.
_SPELLINGS = {
    Seniority.SECURED: "secured seniorsecured srsecured snrsecured firstlien 1stlien 1l secdom",
    Seniority.SENIOR_UNSECURED: "seniorunsecured srunsecured snrunsecured srunsec unsecured snrfor",
    Seniority.SUBORDINATED: "subordinated subordinate sub seniorsubordinated srsubordinated sublt2 "
    "juniorsubordinated jrsubordinated junior jrsubut2",
    None: "all total",
}
_NAMED = {key: seniority for seniority, keys in _SPELLINGS.items() for key in keys.split()}
SENIORITY_CURE = "Give secured, senior unsecured or subordinated, or leave it blank for all the debt."


def read_seniority(text: str) -> tuple[Seniority | None, str | None]:
    """The seniority, with None for all the debt, and what is wrong with the text if it names none."""
    if is_missing(text) and not text.startswith("#"):
        return None, None
    key = header_key(text)
    for ending in ("bonds", "bond", "notes", "note", "loans", "loan", "debt"):
        key = key.removesuffix(ending)
    return (_NAMED[key], None) if key in _NAMED else (None, f"seniority is {quoted(text)}")
