"""`lastpassage undo`."""

from lastpassage.analysis.corrections import undoing
from lastpassage.cli.correction import CORRECTION_DEFAULTS, Correction, make
from lastpassage.cli.options import DEFAULTS, Common


def undo(change: int, /, *, options: Correction = CORRECTION_DEFAULTS, common: Common = DEFAULTS) -> None:
    """Reverse a correction. Reversing an undo makes its correction again.

    Parameters
    ----------
    change
        The correction's number, from `lastpassage changes`.
    """
    make(options, common, lambda connection, settings: undoing(connection, settings, change))
