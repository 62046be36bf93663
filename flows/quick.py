"""A flow that starts without importing FastAPI, for the commands that a user waits on."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from pydantic_core import to_jsonable_python

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class _QuickFlow(Flow[Parameters, Result]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """What the UI shows. Prefect's own method imports FastAPI for this, which takes half a second."""
        return {
            name: to_jsonable_python(value, fallback=lambda unknown: f"<{type(unknown).__name__}>")
            for name, value in parameters.items()
        }


def quick_flow(**options: Any) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Use it as Prefect's `flow`. No result is persisted: the warehouse is the record."""
    return lambda function: _QuickFlow(function, persist_result=False, **options)
