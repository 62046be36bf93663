"""The line about outdated results that every writing command ends with."""

import shlex

from lastpassage.cli.options import Common
from lastpassage.warehouse.reading.freshness import outdated_days
from lastpassage.warehouse.reading.stored_runs import Connection

_MOST_NAMED = 6


def place_options(common: Common) -> str:
    """What a suggested command needs to reach the same warehouse, with a space before it."""
    named = (("--warehouse", common.warehouse), ("--config", common.config))
    return "".join(f" {option} {shlex.quote(str(path))}" for option, path in named if path)


def outdated_note(connection: Connection, options: str) -> str | None:
    found = outdated_days(connection)
    if not found:
        return None
    count = sum(each.days for each in found.values())
    first, last = min(each.first for each in found.values()), max(each.last for each in found.values())
    who = ", ".join(found) if len(found) <= _MOST_NAMED else f"{len(found):,} companies"
    when = str(first) if first == last else f"{first} to {last}"
    verb, them = ("result is", "it") if count == 1 else ("results are", "them")
    command = f"lastpassage run --outdated{options}"
    return f"{count:,} {verb} outdated ({who}; {when}). To redo {them}, run `{command}`."
