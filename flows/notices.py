"""Messages to the address in LASTPASSAGE_NOTICE_URL, through Apprise.

The address is a secret. So it is read at the moment of use, and is never a setting or an argument.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from lastpassage.errors import InputError, LastPassageError
from lastpassage.sources.live.keys import redacted
from lastpassage.sources.live.trust import system_trust

if TYPE_CHECKING:
    from apprise import Apprise

ADDRESS_VARIABLE = "LASTPASSAGE_NOTICE_URL"

_log = logging.getLogger(__name__)
_watched: ContextVar[bool] = ContextVar("failure_is_watched", default=False)


def has_address() -> bool:
    return bool(os.environ.get(ADDRESS_VARIABLE, "").strip())


def address_fault() -> str | None:
    """Why the address cannot be used, found without sending anything."""
    try:
        with _unlogged():
            _recipients()
    except InputError as error:
        return str(error)
    return None


def send_notice(title: str, body: str, failure: bool = False) -> str | None:
    """Send it if there is an address. Gives the cause and the cure if that fails, and never raises."""
    if not has_address():
        return None
    try:
        with _unlogged(), system_trust():
            kind = "failure" if failure else "info"
            if _recipients().notify(redacted(body), redacted(title), notify_type=kind, body_format="text"):
                return None
    except InputError as error:
        return str(error)
    except Exception as error:
        cause = f"Apprise failed on the address in {ADDRESS_VARIABLE} ({type(error).__name__})"
    else:
        cause = f"The address in {ADDRESS_VARIABLE} did not take the notice"
    return f'{cause}. To see why, run: apprise -vv -b test "${ADDRESS_VARIABLE}"'


@contextmanager
def failure_noticed(config: Path | None) -> Iterator[None]:
    """Send a notice if the refresh in the block raises. Inside another such block, that one sends it."""
    outermost, token = not _watched.get(), _watched.set(True)
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, LastPassageError) else f"{type(error).__name__}: {error}"
        body = f"{cause}\n\nSettings: {config.absolute() if config else f'those of {Path.cwd()}'}"
        if outermost and (fault := send_notice("lastpassage: the refresh failed", body, failure=True)):
            _log.warning("%s", fault)
        raise
    finally:
        _watched.reset(token)


def _recipients() -> "Apprise":
    from apprise import Apprise, AppriseAsset, OverflowMode

    # With no image, a message makes the reader's client fetch nothing from Apprise's site.
    recipients = Apprise(asset=AppriseAsset(app_id="lastpassage", image_url_mask="", image_url_logo=""))
    address = os.environ[ADDRESS_VARIABLE].strip()
    if not recipients.add(address) or not len(recipients):
        raise InputError(
            f"{ADDRESS_VARIABLE} is not an address that Apprise knows. Give one such as "
            "mailtos://user:password@example.com, slack://..., or jsons://host/path for any webhook."
        )
    if "overflow=" not in address:
        # Otherwise a service refuses a message that is too long for it, as Discord does at 2,000 characters.
        for service in recipients:
            service.overflow_mode = OverflowMode.SPLIT
    return recipients


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise and the clients under it log parts of the address, in forms that no filter could foresee."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
