"""`lastpassage void`."""

from lastpassage.analysis.corrections import voiding
from lastpassage.cli.correction import CORRECTION_DEFAULTS, Correction, make
from lastpassage.cli.options import DEFAULTS, Common


def void(run: int, /, *, options: Correction = CORRECTION_DEFAULTS, common: Common = DEFAULTS) -> None:
    """Take a run's results out of every view but lgd_versions. Earlier runs' results count again.

    Parameters
    ----------
    run
        The run's number, from `lastpassage runs`.
    """
    make(options, common, lambda connection, _: voiding(connection, run))
