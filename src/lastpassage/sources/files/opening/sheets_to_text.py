"""A program that saves a workbook's sheets as CSV files.

The workbook library ends its process when memory runs out, so it gets a process of its own. To start
quickly, this file imports nothing from the package. It reads a request and writes a reply, both in JSON.
"""

import csv
import datetime as dt
import json
import sys
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def save_sheets(path: str, folder: str, wanted: str | None, typed: str) -> dict[str, Any]:
    """The visible sheets, or the one `wanted`. `typed` follows each fraction that is stored as a number."""
    with Path(path).open("rb") as stream, CalamineWorkbook.from_filelike(stream) as workbook:
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        saved = []
        for number, sheet in enumerate(sheets):
            is_visible = sheet.visible == SheetVisibleEnum.Visible
            if is_visible if wanted is None else sheet.name.strip().lower() == wanted.strip().lower():
                cells = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                target = Path(folder) / str(number)
                saved.append((sheet.name, str(target), len(cells), _save(cells, target, typed)))
    hidden = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Hidden and wanted is None]
    return {"names": [sheet.name for sheet in sheets], "hidden": hidden, "saved": saved}


def _save(cells: list[list[Any]], target: Path, typed: str) -> int:
    """The width, or 0 if every cell is empty."""
    width = 0
    with target.open("w", encoding="utf-8", errors="replace", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in cells:
            texts = [_text(cell, typed) for cell in row]
            width = len(texts) if any(texts) else width
            writer.writerow(texts)
    return width


def _text(cell: object, typed: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + typed if "." in text and "e" not in text else text
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return str(cell).upper() if isinstance(cell, bool) else str(cell).replace("\n", " ").replace("\r", " ")


if __name__ == "__main__":
    try:
        reply = save_sheets(**json.load(sys.stdin))
    except PasswordError:
        reply = {"locked": True}
    except CalamineError as error:
        reply = {"damage": str(error)}
    json.dump(reply, sys.stdout)
