"""Short- and long-term debt from one balance sheet.

Filers tag totals, parts or both, and one tag means different things to different filers. So a sheet has
several readings, the likeliest first, and the filer's own totals choose among them.

A bank, a REIT or a homebuilder may not split its debt into current and non-current. Its short-term debt is
then its borrowings and next year's repayments. Many filers tag those repayments, or their finance leases,
only once a year, so their other quarters lack them. A bank's deposits and repurchase agreements are left out.

`tests/support/debt_score.py` scores the result against Compustat, and docs/daily.md has the figures.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lastpassage.sources.live.sec import debt_tags as gaap
from lastpassage.sources.live.sec.debt_tags import Tags, first, given, known, largest, same

# An amount under this share of another that it should equal is one instrument under a total's tag.
FRAGMENT = 0.5
# A total in the notes is often before discounts and issue costs.
ADDS_UP = 0.02
# A total this near is the same figure, rounded.
_EXACTLY = 0.002
# A doubt about less than this share of the debt is not worth a flag.
MATERIAL = 0.1


class Debt(NamedTuple):
    """Finance leases count and operating leases do not. `leases` is what we added for them."""

    short: float
    long: float
    derived: bool
    leases: float = 0.0

    @property
    def total(self) -> float:
        return self.short + self.long

    @property
    def barrier(self) -> float:
        """What the model takes as the debt, and so the scale on which an error matters."""
        return self.short + self.long / 2


class _Figure(NamedTuple):
    """`maturing` is the part of a short-term amount that a total of long-term debt also holds."""

    amount: float
    derived: bool
    has_leases: bool
    maturing: float = 0.0


def debt_from(tags: Tags) -> Debt | None:
    """None if the sheet gives no long-term debt."""
    readings = [(short, long) for short in _short_terms(tags) for long in _long_terms(tags, short)]
    if not readings:
        return None
    short, long, debt = _chosen(tags, readings)
    return _counted_once(tags, short, long) or debt


def short_term_alone(tags: Tags) -> float:
    """For a sheet that gives no long-term debt."""
    return next(_short_terms(tags)).amount


def _chosen(tags: Tags, readings: list[tuple[_Figure, _Figure]]) -> tuple[_Figure, _Figure, Debt]:
    for short, long in readings:
        debt = _with_leases(tags, short, long)
        if adds_up(tags, debt):
            # The total and one stated figure settle the other. A total alone says nothing of its split.
            return short, long, debt._replace(derived=short.derived and long.derived)
        if any(same(short.maturing + long.amount, total, ADDS_UP) for total in _maybe_long_term(tags)):
            return short, long, debt
    return *readings[0], _with_leases(tags, *readings[0])


def _counted_once(tags: Tags, short: _Figure, long: _Figure) -> Debt | None:
    """The debt less its current portion, if no total bears out the reading, and one shows that part twice."""

    def is_total(short: _Figure, long: _Figure, names: Iterable[str]) -> bool:
        ours = (short.amount + long.amount, _with_leases(tags, short, long).total)
        return any(same(each, total, _EXACTLY) for each in ours for total in given(tags, names))

    maturing = short._replace(amount=short.maturing)
    if is_total(short, long, gaap.TOTALS) or (short.maturing and is_total(maturing, long, gaap.GRAND_TOTALS)):
        return None
    due = short.maturing or max(tags.get(gaap.CURRENT, 0.0) - (gaap.borrowings(tags) or 0.0), 0.0)
    later = long._replace(amount=long.amount - due, derived=long.derived or gaap.maturities(tags) is None)
    borrowed = short._replace(amount=short.amount - short.maturing)
    fits_in_long, fits_in_borrowed = 0 < due <= long.amount, 0 < short.maturing <= borrowed.amount

    # A total of long-term debt equals the long-term line, which so holds the current portion.
    # `LongTermDebt` is no proof of that: filers use it for the non-current part too.
    proofs = (*gaap.GRAND_TOTALS, gaap.LONG_TERM_WITH_LEASES) if short.maturing else gaap.GRAND_TOTALS
    if fits_in_long and is_total(short._replace(amount=due), later, proofs):
        return _with_leases(tags, short, later)

    # The line of borrowings holds it. A total of long-term debt that fits as it stands proves nothing.
    is_long_term = any(same(short.maturing + long.amount, each, ADDS_UP) for each in given(tags, gaap.TOTALS))
    if fits_in_borrowed and is_total(borrowed, long, gaap.GRAND_TOTALS if is_long_term else gaap.TOTALS):
        return _with_leases(tags, borrowed, long)

    # The total of all debt, borrowings included, shows it in the long-term line.
    if fits_in_long and is_total(short, later, gaap.GRAND_TOTALS):
        return _with_leases(tags, short, later)
    return None


def adds_up(tags: Tags, debt: Debt) -> bool:
    """Whether the filer gives this as its whole debt, with or without its leases."""
    ours = (debt.total, debt.total - debt.leases)
    return any(same(each, total, ADDS_UP) for each in ours for total in given(tags, gaap.GRAND_TOTALS))


def _maybe_long_term(tags: Tags) -> list[float]:
    """The grand totals that may leave out short-term borrowings, as those of many filers do."""
    return given(tags, gaap.GRAND_TOTALS if gaap.BORROWINGS in tags else (gaap.COMBINED_WITH_LEASES,))


def _with_leases(tags: Tags, short: _Figure, long: _Figure) -> Debt:
    current, later = gaap.finance_leases(tags)
    current, later = 0.0 if short.has_leases else current, 0.0 if long.has_leases else later
    return Debt(short.amount + current, long.amount + later, short.derived or long.derived, current + later)


def _short_terms(tags: Tags) -> Iterator[_Figure]:
    current, stated = tags.get(gaap.CURRENT), gaap.maturities(tags)
    maturing = known(stated, _implied_maturities(tags), _guessed_maturities(tags)) or 0.0
    if current is not None and (stated is None or current >= stated or same(current, stated)):
        # After a breach of covenant all the debt is current, and the totals repeat it.
        all_due = any(same(current, total, ADDS_UP) for total in given(tags, gaap.TOTALS))
        yield _Figure(current, False, True, current if all_due else min(maturing, current))
    borrowed = known(_borrowings(tags), current)
    if stated is None:
        yield from _with_untagged_maturities(tags, borrowed, maturing)
    else:
        yield from _with_maturities(tags, borrowed or 0.0, stated)


def _with_maturities(tags: Tags, borrowed: float, maturing: float) -> Iterator[_Figure]:
    """Borrowings and current maturities are apart, or one is nested in the other."""
    apart = _Figure(borrowed + maturing, False, gaap.MATURITIES_WITH_LEASES in tags, maturing)
    nested = apart._replace(amount=max(borrowed, maturing))
    scheduled = known(_implied_maturities(tags) or None, first(tags, gaap.NEXT_YEAR))
    if same(borrowed, maturing) or same(borrowed, tags.get(gaap.MATURITIES)):
        yield nested
    if same(scheduled, maturing, ADDS_UP):
        yield apart
    elif scheduled is not None and same(borrowed + scheduled, maturing):
        yield nested._replace(maturing=scheduled)
    else:
        # Commercial paper is named in the notes, and some filers have it in their line of maturities.
        least = MATERIAL * (maturing + (_noncurrent(tags) or 0.0) / 2)
        yield apart._replace(derived=gaap.BORROWINGS not in tags and least < borrowed < maturing)
    yield nested


def _with_untagged_maturities(tags: Tags, borrowed: float | None, maturing: float) -> Iterator[_Figure]:
    implied, noncurrent = _implied_maturities(tags), _noncurrent(tags) or 0.0
    # Maturities that we found by subtraction carry the rounding of the whole total.
    rounding = min(ADDS_UP * (noncurrent + maturing), FRAGMENT * maturing)
    if borrowed and abs(borrowed - maturing) <= rounding:
        yield _Figure(borrowed, implied is None, False, borrowed)
    # Only a tag for borrowings, and a total that leaves no room beside it, show that nothing else is due.
    yield _Figure((borrowed or 0.0) + maturing, borrowed is None or implied != 0, False, maturing)
    for total in given(tags, gaap.GRAND_TOTALS):
        if total <= 2 * noncurrent:
            rest = max(total - noncurrent, borrowed or 0.0)
            yield _Figure(rest, True, False, rest - (borrowed or 0.0))
    if borrowed:
        yield _Figure(max(borrowed, maturing), True, False, maturing)


def _noncurrent(tags: Tags) -> float | None:
    return first(tags, (gaap.NONCURRENT, gaap.NONCURRENT_WITH_LEASES))


def _borrowings(tags: Tags) -> float | None:
    """`NotesAndLoansPayable` is a line of current liabilities where long-term debt has its own two."""
    loans = tags.get(gaap.NOTES_AND_LOANS)
    beside = gaap.maturities(tags) is not None and gaap.BORROWINGS not in tags
    if beside and loans is not None and loans < FRAGMENT * (_noncurrent(tags) or 0.0):
        return largest(gaap.borrowings(tags), loans)
    return gaap.borrowings(tags)


def _implied_maturities(tags: Tags, totals: tuple[str, ...] = gaap.LONG_TERM_TOTALS) -> float | None:
    """The least that a total of long-term debt leaves over a non-current part."""
    parts = given(tags, (gaap.NONCURRENT, gaap.NONCURRENT_WITH_LEASES))
    rests = (
        max(total - part, 0.0)
        for total in given(tags, totals)
        for part in parts
        if same(total, part) or part < total <= 2 * part
    )
    return min(rests, default=None)


def _guessed_maturities(tags: Tags) -> float | None:
    """Next year's repayments come last: a filer that means to refinance them keeps them in long-term debt."""
    rest = _implied_maturities(tags, (gaap.CARRYING_AMOUNT,))
    if rest and rest <= ADDS_UP * tags[gaap.CARRYING_AMOUNT]:
        rest = 0.0
    return known(gaap.maturities_by_kind(tags), rest, first(tags, gaap.NEXT_YEAR))


def _long_terms(tags: Tags, short: _Figure) -> list[_Figure]:
    """The filer's own figures, or failing those ours, less any that is a fragment of another."""
    stated, derived = list(_stated_long_terms(tags, short)), list(_derived_long_terms(tags, short))
    totals = (*given(tags, gaap.TOTALS), gaap.unsplit_by_kind(tags) or 0.0)
    floors = [total - short.amount for total in totals if not same(total, short.amount, ADDS_UP)]
    least = FRAGMENT * max(
        0.0, gaap.noncurrent_by_kind(tags) or 0.0, *floors, *(each.amount for each in stated)
    )

    def whole(figures: list[_Figure]) -> list[_Figure]:
        return [each for each in figures if each.amount >= least]

    return whole(stated) or whole(derived)


def _stated_long_terms(tags: Tags, short: _Figure) -> Iterator[_Figure]:
    plain, with_leases = tags.get(gaap.NONCURRENT), tags.get(gaap.NONCURRENT_WITH_LEASES)
    # Beside the plain tag, the one with leases may repeat it, or hold the current maturities too.
    if with_leases is not None and (
        plain is None or not (with_leases == plain or same(with_leases - plain, short.maturing))
    ):
        yield _Figure(with_leases, False, True)
    if plain is not None:
        yield _Figure(plain, False, False)


def _derived_long_terms(tags: Tags, short: _Figure) -> Iterator[_Figure]:
    by_kind = gaap.noncurrent_by_kind(tags)
    for name in gaap.LONG_TERM_TOTALS:
        if name in tags:
            rest, has_leases = _less(tags[name], short.maturing), name == gaap.LONG_TERM_WITH_LEASES
            yield _Figure(rest, not same(rest, by_kind), has_leases)
            # Some filers put only the non-current part under a total's tag.
            yield _Figure(tags[name], True, has_leases)
    if by_kind is not None:
        yield _Figure(by_kind, True, False)
    for name in gaap.GRAND_TOTALS:
        if name in tags:
            yield _Figure(_less(tags[name], short.amount), True, name == gaap.COMBINED_WITH_LEASES)
    for unsplit in (tags.get(gaap.CARRYING_AMOUNT), gaap.unsplit_by_kind(tags)):
        if unsplit is not None:
            yield _Figure(_less(unsplit, short.maturing), True, False)


def _less(total: float, part: float) -> float:
    return 0.0 if same(total, part, ADDS_UP) else total - part
