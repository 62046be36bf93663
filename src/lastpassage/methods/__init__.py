"""The methods, each described once. Whatever shows, compares or values results loops over `METHODS`.

There are exceptions. The table of `status` and a correction's summary give the first method alone. The
mixture's shape stands in for a missing curve. `load_model` has a return type for each method.
"""

from lastpassage.errors import InputError
from lastpassage.methods.description import LgdMethod
from lastpassage.methods.forecast import Forecast
from lastpassage.methods.mixture import Mixture
from lastpassage.methods.paper import Paper

# The first is the default, and its columns have no prefix.
METHODS: tuple[LgdMethod, ...] = (Paper(), Mixture(), Forecast())
# The default of `risk`.
FOR_RISK = METHODS[2]


def method_named(name: str) -> LgdMethod:
    for method in METHODS:
        if method.name == name:
            return method
    raise InputError(f"method is {name!r}. Give {' or '.join(repr(str(each.name)) for each in METHODS)}.")
