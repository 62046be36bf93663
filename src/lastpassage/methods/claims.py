"""Where a class of debt stands in a company's total debt, most senior first."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lastpassage.inputs.arrays import Array
from lastpassage.output.wording import listed
from lastpassage.vocabulary import Seniority

# Rounding can leave a sliver of one class where the others are all of the debt.
_SLIVER = 1e-9
# The classes that have a slice of their own. A loan has the secured one.
SLICED = (Seniority.SECURED, Seniority.SENIOR_UNSECURED, Seniority.SUBORDINATED)
BOND_WITH_NO_RANK = (
    "For the forecast and its base recovery, a bond that states no seniority is taken as senior unsecured."
)


class Claim(NamedTuple):
    """A slice of total debt, and the class that it stands for. `note` says what was assumed.

    One that is not a slice stands for its class alone, wherever that lies in the company's debt.
    """

    lo: float = 0.0
    hi: float = 1.0
    seniority: Seniority | None = None
    note: str | None = None
    is_slice: bool = True

    @property
    def is_empty(self) -> bool:
        return self.hi <= self.lo

    @property
    def ends(self) -> dict[str, float | None]:
        return {
            "slice_lo": self.lo if self.is_slice else None,
            "slice_hi": self.hi if self.is_slice else None,
        }


def sliced_as(seniority: Seniority) -> Seniority:
    return seniority if seniority in SLICED else Seniority.SECURED


def class_slices(secured: Array, subordinated: Array) -> tuple[Array, Array]:
    """The ends of the slices of `SLICED`, a column each: [0, s], [s, 1 − j] and [1 − j, 1].

    A share that is not known (NaN) is taken as zero, and its class then has an empty slice.
    """
    first, last = np.nan_to_num(secured), 1 - np.nan_to_num(subordinated)
    sliver = last - first < _SLIVER
    lo = np.column_stack([np.zeros_like(first), first, np.where(sliver & (last < 1), first, last)])
    return lo, np.column_stack([first, np.where(sliver, first, last), np.ones_like(first)])


def claim_by_class(seniority: Seniority | None, is_bond: bool) -> Claim:
    """Where the company's shares of debt play no part."""
    if seniority is None and is_bond:
        return Claim(seniority=Seniority.SENIOR_UNSECURED, note=BOND_WITH_NO_RANK, is_slice=False)
    return Claim(seniority=seniority, is_slice=seniority is None)


def claim_of(seniority: Seniority | None, row: Mapping[str, Any]) -> Claim:
    """A class whose share is unknown counts as senior unsecured, so a junior class never loses less."""
    if seniority is None:
        return Claim()
    if seniority not in SLICED:
        return claim_of(sliced_as(seniority), row)._replace(seniority=seniority)
    shares = {name: row[f"{name}_share"] for name in (Seniority.SECURED, Seniority.SUBORDINATED)}
    unknown = [name for name, share in shares.items() if share is None]
    rank = SLICED.index(Seniority.SENIOR_UNSECURED if seniority in unknown else seniority)
    lo, hi = class_slices(*np.array([[share] for share in shares.values()], dtype=float))
    claim = Claim(float(lo[0, rank]), float(hi[0, rank]), seniority)
    if claim.is_empty and seniority not in unknown:
        return claim._replace(
            note=f"The balance sheet shows no {seniority.words} debt. Check it and the seniority."
        )
    if claim.is_empty:
        claim = Claim(seniority=seniority)
        assumed = (
            f"The {seniority} share is unknown and the other is all the debt, so the loss is that of all."
        )
    elif len(unknown) == 2:
        assumed = "The secured and subordinated shares are unknown, so the loss is that of all the debt."
    elif seniority in unknown:
        assumed = f"The {seniority} share is unknown, so the loss is that of senior unsecured debt."
    elif unknown and seniority is Seniority.SENIOR_UNSECURED:
        assumed = f"The {unknown[0]} share is unknown, and taken as zero."
    else:
        return claim
    columns = listed([f"{name}_debt" for name in unknown])
    return claim._replace(note=f"{assumed} Load balance sheets with {columns}, and run again.")


def loss_of_claims(claims: Sequence[Claim], total_loss: Array) -> Array:
    """Each claim's loss where the company's is `total_loss`, which has a line per claim."""
    lo, hi = np.array([claim[:2] for claim in claims]).T[..., None]
    return np.asarray(1 - np.clip((1 - total_loss - lo) / (hi - lo), 0, 1))
