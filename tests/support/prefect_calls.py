"""Calls to a Prefect server's API."""

import time

import httpx


def post(url, **body):
    """The server answers 503 while its database is busy, and expects to be asked again."""
    deadline = time.monotonic() + 120
    while True:
        answer = httpx.post(url, json=body, trust_env=False, timeout=60)
        if answer.status_code != 503 or time.monotonic() > deadline:
            return answer.raise_for_status().json()
        time.sleep(0.5)
