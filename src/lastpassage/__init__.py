"""A loss-given-default distribution per company per day, by the last-passage-time method.

The public names load on first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lastpassage.analysis.access import load_model, read_view
    from lastpassage.errors import InputError, LastPassageError, ModelError, WarehouseError
    from lastpassage.model.asset_fit import fit_assets, fit_assets_rolling
    from lastpassage.model.company import LastPassageModel
    from lastpassage.model.credit_curve import CreditCurve
    from lastpassage.model.forecast import forecast_lgd
    from lastpassage.model.mixture.company import MixtureModel
    from lastpassage.model.portfolio.measures import portfolio_loss

__version__ = "0.3.0"

__all__ = [
    "CreditCurve",
    "InputError",
    "LastPassageError",
    "LastPassageModel",
    "MixtureModel",
    "ModelError",
    "WarehouseError",
    "fit_assets",
    "fit_assets_rolling",
    "forecast_lgd",
    "load_model",
    "portfolio_loss",
    "read_view",
]

_HOMES = {
    "InputError": "errors",
    "LastPassageError": "errors",
    "ModelError": "errors",
    "WarehouseError": "errors",
    "LastPassageModel": "model.company",
    "MixtureModel": "model.mixture.company",
    "CreditCurve": "model.credit_curve",
    "fit_assets": "model.asset_fit",
    "fit_assets_rolling": "model.asset_fit",
    "forecast_lgd": "model.forecast",
    "portfolio_loss": "model.portfolio.measures",
    "load_model": "analysis.access",
    "read_view": "analysis.access",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lastpassage' has no attribute {name!r}")
    return getattr(import_module(f"lastpassage.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
