"""The three tests on one scenario's results."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from lastpassage.analysis.validation.curves import Curves, check_curves
from lastpassage.analysis.validation.defaults_file import Default
from lastpassage.analysis.validation.matching import match_defaults
from lastpassage.analysis.validation.recoveries import Recoveries, check_recoveries
from lastpassage.analysis.validation.steadiness import Steadiness, check_steadiness
from lastpassage.inputs.arrays import take
from lastpassage.methods import METHODS
from lastpassage.vocabulary import Flag
from lastpassage.warehouse.reading.results import read_history, with_any_lgd
from lastpassage.warehouse.reading.runs import check_scenario
from lastpassage.warehouse.sql import Connection


@dataclass(frozen=True)
class Validation:
    """`simulated` says that some figure rests on simulated companies."""

    scenario: str
    simulated: bool
    n_simulated_left_out: int
    curves: Curves
    steadiness: Steadiness
    recoveries: Recoveries

    def figures(self) -> dict[str, Any]:
        """As the command's JSON has them."""
        return asdict(self, dict_factory=_flattened)


def _flattened(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in fields:
        if name in ("by_name", "by_setting"):
            found |= value
        elif name == "less_first":
            found |= {f"{method}_less_{METHODS[0].name}": gap for method, gap in value.items()}
        else:
            found[name] = value
    return found


def run_validation(connection: Connection, scenario: str, defaults: Sequence[Default] = ()) -> Validation:
    check_scenario(connection, scenario)
    history = read_history(connection, scenario)
    recoveries = check_recoveries(*match_defaults(connection, history, defaults))
    # Where the demo shares a warehouse with real companies, it must not flatter their figures.
    simulated = history.rows["simulated"]
    has_real = bool((~simulated & with_any_lgd(history.rows)).any())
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
