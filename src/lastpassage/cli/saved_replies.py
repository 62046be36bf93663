"""The folder that `doctor --save` writes, for a bug report."""

import json
import platform
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from lastpassage.errors import InputError
from lastpassage.sources.live.client import Exchange

_PACKAGES = ("lastpassage", "httpx", "yfinance", "curl_cffi", "lseg-data", "pandas")


def check_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"--save: {folder} is not empty. Name a new folder.")
    except OSError as error:
        raise InputError(f"--save: {folder}: {error.strerror}. Name a new folder.") from None


def save_replies(
    folder: Path, findings: Mapping[str, Any], transcript: Sequence[Exchange], contact: str | None
) -> None:
    """A file per reply, and doctor.json with the findings, the requests and the versions."""
    texts, requests = {}, []
    for number, each in enumerate(transcript, 1):
        name = f"{number:02}-{re.sub(r'[^a-z0-9]+', '-', each.service.lower().removeprefix('the '))}.txt"
        texts[name] = each.body
        requests.append({"file": name, "request": each.request, "status": each.status})
    versions = {"python": platform.python_version(), "system": platform.system()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    texts["doctor.json"] = json.dumps({**findings, "requests": requests, "versions": versions}, indent=1)
    try:
        for name, text in texts.items():
            private = text.replace(contact, "[contact]") if contact else text
            (folder / name).write_bytes(private.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"--save: {folder}: {error.strerror}. Name another folder.") from None
