"""An option for each model setting, made from its declaration."""

from dataclasses import asdict, field, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter
from pydantic.fields import FieldInfo

from lastpassage.settings import ModelSettings


def _option(setting: FieldInfo) -> Any:
    kind: Any = setting.annotation
    return Annotated[kind | None, Parameter(help=f"{setting.description} Default: {setting.default}.")]


if TYPE_CHECKING:
    ModelOptions = Any
else:
    ModelOptions = Parameter(name="*", group="Model settings")(
        make_dataclass(
            "ModelOptions",
            [(name, _option(each), field(default=None)) for name, each in ModelSettings.model_fields.items()],
            namespace={"__module__": __name__},  # cyclopts looks into no class of the standard library
            frozen=True,
            kw_only=True,
        )
    )

MODEL_DEFAULTS = ModelOptions()


def model_changes(options: ModelOptions) -> dict[str, Any]:
    return {name: value for name, value in asdict(options).items() if value is not None}
