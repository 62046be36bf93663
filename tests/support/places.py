"""Where test data lives."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = ROOT / "tests" / "data" / "reference"
LAYOUTS = ROOT / "tests" / "data" / "layouts"


def third_party(folder):
    """A folder of real data that this project may not hold; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / folder
    if not path.is_dir():
        pytest.skip(
            f"../shared/data/{folder} is absent; it is third-party data, so it is not in this repository"
        )
    return path
