"""`lastpassage check`."""

from datetime import datetime
from pathlib import Path

from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import DamageError, LastPassageError
from lastpassage.warehouse import guards
from lastpassage.warehouse.damage import Damage, damaged, find_damage, previous_version
from lastpassage.warehouse.reading.links import LINKS, broken_links
from lastpassage.warehouse.reading.opening import open_warehouse


def check(*, common: Common = DEFAULTS) -> None:
    """Verify every block and row of the warehouse and of its previous version, and the links between tables.

    It changes nothing. The exit code is 1 if the warehouse is damaged.
    """
    path = common.settings().warehouse.resolve()
    try:
        contents = _verified(path)
    except DamageError:
        _check_previous(path)
        raise
    _say(
        f"{path} is sound: every block matches its checksum, every row can be read, and the {len(LINKS)} "
        f"links between tables hold. It has {contents}."
    )
    _check_previous(path)


def _verified(path: Path) -> str:
    """What the file holds, if nothing is wrong with it."""
    guards.refuse_stray_log(path)
    if damage := find_damage(path, read_tables=True):
        raise damaged(path, damage)
    with open_warehouse(path) as connection:
        if broken := broken_links(connection):
            faults = "".join(f"\n  {line}" for line in broken)
            cause = f"its tables disagree, as after an edit by another program:{faults}"
            raise damaged(path, Damage(cause, rows_lost=True))
        counts = {
            name: connection.execute(f"SELECT count(*) FROM {name}s").fetchall()[0][0]
            for name in ("load", "run", "change")
        }
    loads, runs, changes = (f"{n:,} {name}{'' if n == 1 else 's'}" for name, n in counts.items())
    return f"{loads}, {runs} and {changes}"


def _check_previous(path: Path) -> None:
    previous = previous_version(path)
    if not previous.exists():
        _say("There is no previous version. Each write keeps the file that it replaces.")
        return
    try:
        contents = _verified(previous)
    except LastPassageError as error:
        state = "is damaged" if isinstance(error, DamageError) else "cannot be opened"
        _say(f"The previous version, {previous.name}, {state}: do not go back to it.")
    else:
        written = f"{datetime.fromtimestamp(previous.stat().st_mtime):%Y-%m-%d %H:%M}"
        _say(f"The previous version, {previous.name}, is sound. It has {contents}, as of {written}.")


def _say(line: str) -> None:
    out.print(printable(line), soft_wrap=True)
