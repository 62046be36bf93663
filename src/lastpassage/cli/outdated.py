"""The line about outdated results that every writing command ends with."""

from lastpassage.warehouse.reading.freshness import outdated_days
from lastpassage.warehouse.reading.stored_runs import Connection

_MOST_NAMED = 6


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
