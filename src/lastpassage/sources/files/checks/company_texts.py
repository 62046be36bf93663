"""The names, sectors and ratings of a list of companies."""

import pandas as pd

from lastpassage.ratings import rating_grade
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import COMPANY_TEXTS
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.ledger import Ledger


def with_plain_texts(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    """Text, or None for a missing one."""
    texts = {
        name: pd.Series(looked_up(frame[name], _known, object), frame.index, object)
        for name in COMPANY_TEXTS
        if name in frame
    }
    written = [text for column in texts.values() for text in column.dropna()]
    if plan.table.encoding_guessed and (unsure := [text for text in written if not text.isascii()]):
        ledger.warn(
            f"The file is not UTF-8, and {quoted(unsure[0])} was read as Western European text. "
            "If that is wrong, give --encoding."
        )
    ratings = texts["rating"].dropna().unique() if "rating" in texts else []
    if ungraded := [text for text in ratings if not rating_grade(text)]:
        shown = ", ".join(map(quoted, ungraded[:5])) + (", ..." if ungraded[5:] else "")
        ledger.notes.append(
            f"Kept as text, but no long-term rating such as BBB- or Baa3, so it picks no spread: {shown}."
        )
    return frame.assign(**texts)


def _known(text: str) -> str | None:
    return None if is_missing(text) else text
