"""From a seniority's name to its slice of a company's debt."""

from typing import NamedTuple

from lastpassage.sources.files import header_key, is_missing, quoted
from lastpassage.vocabulary import Seniority
from lastpassage.warehouse.reading.stored_runs import Record

SENIORITY_HEADERS = "seniority paymentrank"

# A bare "senior" may be a secured loan or an unsecured bond, and a second lien is only the tail of its class.
_SPELLINGS = {
    Seniority.SECURED: "secured seniorsecured srsecured snrsecured firstlien 1stlien 1l secdom",
    Seniority.SENIOR_UNSECURED: "seniorunsecured srunsecured snrunsecured srunsec unsecured snrfor",
    Seniority.SUBORDINATED: "subordinated subordinate sub seniorsubordinated srsubordinated sublt2 "
    "juniorsubordinated jrsubordinated junior jrsubut2",
    None: "all total",
}
_NAMED = {key: seniority for seniority, keys in _SPELLINGS.items() for key in keys.split()}
CURE = "Give secured, senior unsecured or subordinated, or leave it blank for all the debt."


def read_seniority(text: str) -> tuple[Seniority | None, str | None]:
    """The seniority, with None for all the debt, and what is wrong with the text if it names none."""
    if is_missing(text) and not text.startswith("#"):
        return None, None
    key = header_key(text)
    for ending in ("bonds", "bond", "notes", "note", "loans", "loan", "debt"):
        key = key.removesuffix(ending)
    return (_NAMED[key], None) if key in _NAMED else (None, f"seniority is {quoted(text)}")


class DebtSlice(NamedTuple):
    """A range of total debt, most senior first. `note` says what was assumed, or why it is empty."""

    lo: float
    hi: float
    note: str | None = None

    @property
    def is_empty(self) -> bool:
        return self.hi - self.lo < 1e-9


ALL_DEBT = DebtSlice(0.0, 1.0)


def slice_of(seniority: Seniority | None, result: Record) -> DebtSlice:
    """With the result's shares s and j, the three are [0, s], [s, 1 − j] and [1 − j, 1]."""
    if seniority is None:
        return ALL_DEBT
    shares = {name: result[f"{name}_share"] for name in (Seniority.SECURED, Seniority.SUBORDINATED)}
    needed = [seniority] if seniority in shares else list(shares)
    unknown = [name for name in needed if shares[name] is None]
    lacking = f"The {' and '.join(unknown)} {'shares are' if len(unknown) > 1 else 'share is'} unknown"
    cure = f"Load balance sheets with {' and '.join(f'{name}_debt' for name in unknown)}, and run again."
    if unknown == needed:
        return ALL_DEBT._replace(note=f"{lacking}, so the loss is that of all the debt. {cure}")
    secured, subordinated = (share or 0.0 for share in shares.values())
    edges, rank = (0.0, secured, 1 - subordinated, 1.0), list(Seniority).index(seniority)
    found = DebtSlice(
        edges[rank], edges[rank + 1], f"{lacking}, and taken as zero. {cure}" if unknown else None
    )
    if found.is_empty:
        return found._replace(
            note=f"The balance sheet shows no {seniority.replace('_', ' ')} debt. Check it and the seniority."
        )
    return found
