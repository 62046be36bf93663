"""What the installed package offers to programs: {subject: [what it has]}.

Every item is something that a program may rely on, so a later version must offer a superset. The one
exception is an item "needs X", an argument with no default: of those, a later version must ask for no more.
"""

import contextlib
import dataclasses
import enum
import functools
import inspect
import io
import itertools
import json
import lzma
import os
import pkgutil
import tempfile
import types
import typing
from pathlib import Path
from unittest import mock

from pydantic import BaseModel

from lastpassage import InputError, read_view, vocabulary
from lastpassage.cli.app import _app, call
from lastpassage.errors import ExitCode
from lastpassage.settings import Settings, load_settings
from support.formats import FIXTURES

NEEDS = "needs "
_FILES = {
    "holdings.csv": "ticker,exposure\nSIM-CARMAKER,100\n",
    "book.csv": "ticker,exposure,seniority\nSIM-BUILDER,100,secured\n",
    "fund.csv": "Name,Sector,Asset Class,Par Value\nSIMULATED BUILDER,Homes,Fixed Income,100\n"
    "NOBODY INC,Homes,Fixed Income,50\nUSD CASH,Cash,Cash,5\n",
    "ranked.csv": "ticker,default_date,recovery,seniority\nSIM-BUILDER,2025-12-01,0.3,senior unsecured\n",
    "defaults.csv": "ticker,default_date,recovery\nSIM-BUILDER,2025-12-01,0.3\nNOBODY,2025-12-01,0.3\n",
}
# The commands whose output is listed, by the format of the fixture that they read.
_PRINTING = {
    3: (
        "risk fund.csv --scenarios 20000",
        "holdings fund.csv --method forecast",
        "validate --defaults ranked.csv",
        "what-if SIM-BUILDER --equity -30%",
    ),
    2: (
        "loads",
        "changes",
        "holdings book.csv --method mixture",
        "validate --defaults defaults.csv",
    ),
    1: (
        "runs",
        "status",
        "paper",
        "diff 1 2",
        "diff 1 2 --revisions",
        "replay 3",
        "what-if SIM-CARMAKER --equity -30%",
        "holdings holdings.csv",
    ),
}


def offer(python_names):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in _FILES.items():
            Path(name).write_text(text)
        parts = (python_offer(python_names), _commands(), _printed(), _settings(), _sql(), _words())
        return {subject: list(dict.fromkeys(items)) for part in parts for subject, items in part}


def broken_promises(released, current):
    found = []
    for subject, items in released.items():
        if subject not in current:
            found.append(f"{subject}: gone")
            continue
        now = current[subject]
        found += [
            f"{subject}: lost {item}" for item in items if item not in now and not item.startswith(NEEDS)
        ]
        found += [f"{subject}: now {item}" for item in now if item not in items and item.startswith(NEEDS)]
    return found


def python_offer(names):
    for name in names:
        try:
            thing = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        if inspect.ismodule(thing):
            yield f"python {name}", []
        elif not inspect.isclass(thing):
            yield from _callable(name, thing, ()) if callable(thing) else [(f"python {name}", [])]
        elif issubclass(thing, BaseException):
            yield f"python {name}", [f"is a {base.__name__}" for base in thing.__mro__[1:-2]]
        elif issubclass(thing, enum.Enum):
            yield f"python {name}", [f"{member.name} = {member.value}" for member in thing]
        else:
            yield f"python {name}", list(_arguments(thing))
            yield from _members(name, thing, ())


def _callable(path, function, above):
    yield f"python {path}", list(_arguments(function))
    yield from _results(f"{path}()", _hint(function, "return"), above)


def _arguments(function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield "*args" if each.kind is each.VAR_POSITIONAL else "**kwargs"
            continue
        yield each.name if each.kind is each.KEYWORD_ONLY else f"{each.name} at {position}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield each.name
        if each.default is each.empty:
            yield NEEDS + each.name
        elif isinstance(each.default, str | int | float):
            yield f"{each.name} = {each.default}"


def _results(path, hint, above):
    """A result's class may move or be renamed, so it is known by the way to reach it."""
    for kind in _ours(hint):
        if kind not in above and not issubclass(kind, enum.Enum | BaseModel):
            yield from _members(path, kind, above)


def _members(path, kind, above):
    above = (*above, kind)
    fields = list(getattr(kind, "model_fields", getattr(kind, "_fields", ())))
    fields += [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields = [name for name in fields if not name.startswith("_")]
    own = {
        name: value
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("lastpassage")
        for name, value in vars(base).items()
        if not name.startswith(("_", "model_config")) and name not in fields
    }
    yield f"python {path}.*", [*fields, *own]
    for name in fields:
        yield from _results(f"{path}.{name}", _hint(kind, name), above)
    for name, value in own.items():
        if isinstance(value, property | functools.cached_property):
            getter = value.fget if isinstance(value, property) else value.func
            yield from _results(f"{path}.{name}", _hint(getter, "return"), above)
        elif callable(getattr(kind, name)):
            yield from _callable(f"{path}.{name}", getattr(kind, name), above)


def _hint(owner, name):
    try:
        return typing.get_type_hints(inspect.unwrap(owner)).get(name)
    except (NameError, TypeError):  # some annotations make sense only to a type checker
        return getattr(owner, "__annotations__", {}).get(name)


def _ours(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("lastpassage"):
        yield hint
    # Of `A | B`, only A is what a call without the newer arguments gives.
    union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    for argument in typing.get_args(hint)[: 1 if union else None]:
        yield from _ours(argument)


def _commands():
    app = _app([])
    for name in (name for name in app if not name.startswith("-")):
        try:
            arguments = app[name].assemble_argument_collection()
        except ImportError:
            continue
        yield f"command {name}", [item for argument in arguments for item in _option(argument)]


def _option(argument):
    flags = [name for name in argument.names if name.startswith("-") and name not in argument.negatives]
    label = flags[0] if flags else f"argument {argument.index + 1}" if argument.index is not None else None
    if label:
        yield from (*flags, *(argument.parameter.env_var or ()))
        yield from [f"argument {argument.index + 1}"] if argument.index is not None else []
        yield from [NEEDS + label] if argument.required else []
        yield from (f"{label} {choice}" for choice in argument.get_choices() or ())


def _printed():
    for version, commands in _PRINTING.items():
        _thaw(version)
        for command, form in itertools.product(commands, ("json", "csv")):
            fields = _json_fields if form == "json" else _csv_fields
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
                call([*command.split(), "--format", form])
            if out.getvalue():
                yield f"{form} of {command}", list(fields(out.getvalue()))


def _thaw(version):
    fixture = FIXTURES / f"format-{version}.duckdb.xz"
    Path("lastpassage.duckdb").write_bytes(lzma.decompress(fixture.read_bytes()))


def _csv_fields(text):
    return text.splitlines()[0].split(",")


def _json_fields(text):
    def paths(value, path):
        if isinstance(value, dict):
            for key, inner in value.items():
                yield f"{path}.{key}"
                yield from paths(inner, f"{path}.{key}")
        elif isinstance(value, list):
            for inner in value:
                yield from paths(inner, f"{path}[]")

    return paths(json.loads(text), "")


def _settings(section=Settings, table=()):
    for name, field in section.model_fields.items():
        key = (*table, field.alias or name)
        inner = [kind for kind in _ours(field.annotation) if issubclass(kind, BaseModel)]
        if inner:
            yield from _settings(inner[0], key)
            continue
        choices = [
            member for kind in _ours(field.annotation) if issubclass(kind, enum.Enum) for member in kind
        ]
        # The model's defaults decide the numbers. Others, such as the order of sources, may be improved.
        default = [f"default {field.default}"] if table == ("model",) else []
        spellings = [key, (name,)] if table in (("model",), ("compute",), ("sources",)) else [key]
        variables = [f"LASTPASSAGE_{'__'.join(spelling)}".upper() for spelling in spellings]
        read = [variable for variable in variables if _is_read(variable)]
        yield f"setting {'.'.join(key)}", [*map(str, choices), *default, *read]


def _is_read(variable):
    with mock.patch.dict(os.environ, {variable: "[not a list"}):
        try:
            load_settings()
        except InputError as error:
            return variable in str(error)
    return False


def _sql():
    _thaw(1)
    columns = read_view("""
        SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index) FROM duckdb_columns()
        WHERE database_name = current_database() AND NOT internal GROUP BY ALL ORDER BY ALL
    """)
    macros = read_view("""
        SELECT function_name, parameters FROM duckdb_functions()
        WHERE database_name = current_database() AND NOT internal ORDER BY ALL
    """)
    yield from ((f"sql {name}", list(typed)) for name, typed in columns.to_numpy())
    for name, parameters in macros.to_numpy():
        placed = [f"{each} at {position}" for position, each in enumerate(parameters, 1)]
        yield f"sql {name}()", [*placed, *(NEEDS + each for each in parameters)]


def _words():
    kinds = vocabulary.Status, vocabulary.Flag, vocabulary.Basis, vocabulary.Curve, vocabulary.PdSource
    for kind in kinds:
        yield f"values of {kind.__name__.lower()}", [member.value for member in kind]
    yield "exit codes", [f"{code.name.lower()} = {code.value}" for code in ExitCode]
