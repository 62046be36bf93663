"""`lastpassage rename`."""

from lastpassage.analysis.corrections import renaming
from lastpassage.cli.correction import CORRECTION_DEFAULTS, Correction, make
from lastpassage.cli.options import DEFAULTS, Common


def rename(
    old: str, new: str, /, *, options: Correction = CORRECTION_DEFAULTS, common: Common = DEFAULTS
) -> None:
    """Give a company its new symbol, with its inputs, results and vendor codes.

    If the new symbol has rows already, the two become one company. The old symbol is then free for another.

    Parameters
    ----------
    old
        The ticker that the company has had.
    new
        The ticker that it has from now on.
    """
    make(options, common, lambda connection, settings: renaming(connection, settings, old, new))
