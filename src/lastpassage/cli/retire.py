"""`lastpassage retire`."""

from lastpassage.analysis.corrections import retirement
from lastpassage.cli.correction import CORRECTION_DEFAULTS, Correction, make
from lastpassage.cli.options import DEFAULTS, Common


def retire(ticker: str, /, *, options: Correction = CORRECTION_DEFAULTS, common: Common = DEFAULTS) -> None:
    """Stop following a company. It leaves lgd_latest, the report, runs and the refresh. Its history stays.

    Parameters
    ----------
    ticker
        The company.
    """
    make(options, common, lambda connection, _: retirement(connection, ticker))
