"""The values of `what-if`'s options: a new level such as 250, or a change such as -30%."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from lastpassage.errors import InputError

_WRITTEN = re.compile(r"(?P<sign>[-+]?)(?P<size>(\d+\.?\d*|\.\d+)(e[-+]?\d+)?) ?(?P<unit>%|bp|m|bn|)")
_MONEY = {"": 1.0, "m": 1e6, "bn": 1e9}
_FRACTION = {"": 1.0, "%": 0.01}


class Quantity(NamedTuple):
    units: dict[str, float]
    allowed: Callable[[float], bool]
    cure: str


_AMOUNT = "Give an amount such as 4.5e9 or 4.5bn, or a change such as -30%."
QUANTITIES = {
    "spread_bp": Quantity(
        {"": 1.0, "bp": 1.0},
        lambda x: 1 <= x <= 1e5,
        "Give 1 to 100000 basis points, such as 250, or a change such as +50% or +100bp.",
    ),
    "pd": Quantity(_FRACTION, lambda x: 0 < x < 1, "Give a fraction such as 0.2, or a change such as +50%."),
    "equity": Quantity(_MONEY, lambda x: 0 < x < 1e20, _AMOUNT),
    "debt": Quantity(_MONEY, lambda x: 0 < x < 1e20, _AMOUNT),
    "short_term_debt": Quantity(_MONEY, lambda x: 0 <= x < 1e20, _AMOUNT),
    "long_term_debt": Quantity(_MONEY, lambda x: 0 <= x < 1e20, _AMOUNT),
    "volatility": Quantity(
        _FRACTION, lambda x: 1e-4 <= x <= 5, "Give a fraction such as 0.25, or a change such as +20%."
    ),
    "drift": Quantity({"": 1.0}, lambda x: abs(x) <= 100, "Give the paper's M, such as -0.6."),
    "asset_to_debt": Quantity(
        {"": 1.0}, lambda x: 1e-3 <= x <= 1e6, "Give a ratio such as 1.5, or a change such as -10%."
    ),
    "long_term_share": Quantity(_FRACTION, lambda x: 0 <= x <= 1, "Give a fraction from 0 to 1."),
}


def option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Adjustment(NamedTuple):
    """The new value is the old one times `factor`, plus `amount`. A level has no factor."""

    name: str
    text: str
    factor: float | None
    amount: float

    def applied_to(self, old: float) -> float:
        if self.factor is not None and math.isnan(old):
            raise self.error("there is no value to change. Give a level.")
        new = self.amount if self.factor is None else old * self.factor + self.amount
        quantity = QUANTITIES[self.name]
        if not quantity.allowed(new):
            raise self.error(f"{new:g} is out of range. {quantity.cure}")
        return new

    def error(self, cause: str) -> InputError:
        return InputError(f"{option(self.name)} {self.text}: {cause}")


def parse_adjustment(name: str, text: str) -> Adjustment:
    """A sign marks a change. Only the drift has levels with a sign, so it has no relative change."""
    quantity, level = QUANTITIES[name], Adjustment(name, text, None, 0.0)
    written = _WRITTEN.fullmatch(text.strip().lower().replace("−", "-"))
    if not written:
        raise level.error(f"that is not a number. {quantity.cure}")
    number, unit = float(written["sign"] + written["size"]), written["unit"]
    is_change = bool(written["sign"]) and name != "drift"
    if is_change and unit == "%":
        return level._replace(factor=1 + number / 100)
    if unit not in quantity.units or (is_change and not unit):
        raise level.error(f"that is neither a level nor a change. {quantity.cure}")
    return level._replace(factor=1.0 if is_change else None, amount=number * quantity.units[unit])
