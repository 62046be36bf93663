"""The three tests on one scenario's results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lastpassage.analysis.validation.curves import Curves, check_curves
from lastpassage.analysis.validation.defaults_file import Default
from lastpassage.analysis.validation.matching import match_defaults
from lastpassage.analysis.validation.recoveries import Recoveries, check_recoveries
from lastpassage.analysis.validation.steadiness import Steadiness, check_steadiness
from lastpassage.market import take
from lastpassage.vocabulary import Flag
from lastpassage.warehouse.reading.result_history import read_history
from lastpassage.warehouse.reading.stored_runs import Connection, check_scenario


@dataclass(frozen=True)
class Validation:
    """`simulated` says that some figure rests on simulated companies."""

    scenario: str
    simulated: bool
    n_simulated_left_out: int
    curves: Curves
    steadiness: Steadiness
    recoveries: Recoveries


def run_validation(connection: Connection, scenario: str, defaults: Sequence[Default] = ()) -> Validation:
    check_scenario(connection, scenario)
    history = read_history(connection, scenario)
    recoveries = check_recoveries(*match_defaults(connection, history, defaults))
    # Where the demo shares a warehouse with real companies, it must not flatter their figures.
    simulated = history.rows["simulated"]
    has_real = bool((~simulated & ~np.isnan(history.rows["paper"])).any())
    history = history._replace(rows=take(history.rows, ~simulated)) if has_real else history
    return Validation(
        scenario=scenario,
        simulated=bool(history.rows["simulated"].any())
        or any(Flag.SIMULATED in case.flags for case in recoveries.defaults),
        n_simulated_left_out=int(simulated.sum()) if has_real else 0,
        curves=check_curves(connection, history),
        steadiness=check_steadiness(connection, history),
        recoveries=recoveries,
    )
