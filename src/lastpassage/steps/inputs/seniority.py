"""The secured and subordinated shares of each row's debt."""

import numpy as np

from lastpassage.market import Array, Columns
from lastpassage.steps.inputs.data_quality import Spans
from lastpassage.steps.inputs.reported_figures import ReportedSeries

# Many companies give these once a year, and file some months later.
_OLDEST_DAYS = 550
# Face values can lie a little above the carrying amount of all debt. Beyond this, they are not its parts.
_MOST_TOGETHER = 1.05


def seniority_shares(
    secured: ReportedSeries,
    subordinated: ReportedSeries,
    short: ReportedSeries,
    long: ReportedSeries,
    windows: Spans,
) -> Columns:
    """Each is the latest such figure over total debt at the same period end, and NaN where there is none."""

    def share(part: ReportedSeries) -> Array:
        latest, _ = part.neighbours(windows.member, windows.as_of)
        day = part.date[latest]
        total = short.interpolated(windows.member, day) + long.interpolated(windows.member, day)
        usable = (total > 0) & (abs(windows.as_of - day) <= _OLDEST_DAYS)
        return np.asarray(part.value[latest] / np.where(usable, total, np.nan))

    shares = np.array([share(secured), share(subordinated)])
    together = np.nansum(shares, axis=0)
    shares = np.where(together > _MOST_TOGETHER, np.nan, shares / np.maximum(together, 1))
    return {"secured_share": shares[0], "subordinated_share": shares[1]}
