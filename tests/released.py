"""Describes the public interface as plain data. `stored/release-*/interface.json` is this, as a release gave it."""

import dataclasses
import inspect

import typer

import rmcx
from rmcx.cli.app import app
from rmcx.experiments import registry


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def _keys(model):
    """The default of each key, or None for one that is required."""
    fields = model.model_fields.items()
    return {key: None if f.is_required() else repr(f.get_default(call_default_factory=True)) for key, f in fields}


def _options(command):
    return sorted(name for parameter in command.params for name in parameter.opts if name.startswith("-"))


def interface():
    public = {name: getattr(rmcx, name) for name in rmcx.__all__}
    functions = {name: public[name] for name in ("solve", "run", "sweep", "HeatPaths")}
    functions |= {f"HeatPaths.{name}": getattr(rmcx.HeatPaths, name) for name in ("solve", "thin")}
    functions |= {f"samplers.{name}": getattr(rmcx.samplers, name) for name in rmcx.samplers.__all__}
    commands = dict(typer.main.get_command(app).commands)
    commands["run"] = commands["run"].get_command(None, "fig3")
    records = {name: cls for name, cls in public.items() if dataclasses.is_dataclass(cls)}
    return {
        "names": sorted(public),
        "functions": {name: _parameters(function) for name, function in functions.items()},
        "attributes": {name: [field.name for field in dataclasses.fields(cls)] for name, cls in records.items()},
        "problems": {name: _keys(cls) for name, cls in public.items() if name.endswith("Problem")},
        "commands": {name: _options(command) for name, command in commands.items()},
        "experiments": {e.id: [e.group, *e.aliases] for e in registry.EXPERIMENTS},
    }
