"""Resolves an experiment's parameters from the shipped file, the profile, the user's file and the options."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from rmcx.errors import InputError, suggest
from rmcx.experiments.common.base import Settings, as_shipped
from rmcx.experiments.registry import Experiment, find
from rmcx.inputs.documents import Layer, locating, merge, pop, to_yaml
from rmcx.migrations.unsaved_lists import without_unsaved_lists
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.folders import read_record

PROFILES = ("paper", "smoke", "full")
_ABOUT = ("experiment", "profile", "profiles")  # the keys of a config file that are not parameters


@dataclass(frozen=True)
class Config:
    """`changed` has the top-level keys whose values are neither the shipped profile's nor the paper's."""

    experiment: Experiment
    profile: str
    parameters: Settings
    changed: set[str]
    layers: Sequence[Layer]

    @property
    def identity(self) -> dict[str, Any]:
        """What its checkpoint and its stored results are known by."""
        script = {"script": self.experiment.script} if self.experiment.script else {}
        return {"profile": self.profile, **self.parameters.settings(), **script}

    def to_yaml(self) -> str:
        return to_yaml({"experiment": self.experiment.id, "profile": self.profile, **self.parameters.settings()})

    def with_sizes(self, former: dict[str, Any]) -> "Config":
        """What the same command meant to the release that shipped these values."""
        if not former:
            return self
        shipped, *others = self.layers
        layers = [shipped, Layer(shipped.source, former), *others]
        return replace(self, parameters=_parameters(self.experiment, layers), layers=layers)


def _check_profile(name: Any, key: tuple[str, ...]) -> None:
    if name not in PROFILES:
        raise InputError(f"unknown profile '{name}'. {suggest(str(name), PROFILES)}", key)


def _with_profile(file: Layer, profile: str) -> list[Layer]:
    with locating([file]):
        profiles = file.part("profiles").data
        if not isinstance(profiles, dict) or not all(isinstance(block, dict | None) for block in profiles.values()):
            raise InputError("expected a mapping per profile, with the values that differ.", ("profiles",))
        for name in profiles:
            _check_profile(name.casefold(), ("profiles", name))
    return [file, file.part("profiles", profile)]


def _parameters(experiment: Experiment, layers: Sequence[Layer]) -> Settings:
    data = merge(layers)
    for key in _ABOUT:
        pop(data, key)
    module = experiment.module
    with locating(layers), module.blamed() if experiment.script else nullcontext():
        return module.Parameters(**data)


def _named_in(file: Layer, among: Sequence[Experiment]) -> Experiment | None:
    name = pop(dict(file.data), "experiment")
    if own := [experiment for experiment in among if experiment.script and experiment.id == str(name)]:
        return own[0]
    try:
        return None if name is None else find(str(name))
    except InputError as error:
        raise InputError(error.problem, ("experiment",), file.place(("experiment",))) from None


def _is_new(key: str, value: Any, known: Sequence[dict[str, Any]]) -> bool:
    """However it is laid out. A Python function has no fingerprint, and so is like none of the `known` settings."""
    return all(fingerprint({key: value}) != fingerprint({key: settings.get(key)}) for settings in known)


def _resolve(experiment: Experiment, profile: str | None, file: Layer | None, options: Sequence[Layer]) -> Config:
    users = [*([file] if file else []), *options]
    with locating(users or [Layer("", {})]):
        profile = profile or pop(merge(users), "profile", "paper")
        _check_profile(profile, ("profile",))
    has_none = experiment.script and not experiment.config.exists()  # its parameters may all have defaults
    shipped = Layer(str(experiment.config), {}) if has_none else Layer.from_file(experiment.config)
    defaults = _with_profile(shipped, profile)
    layers = [*defaults, *(_with_profile(file, profile) if file else []), *options]
    with nullcontext() if users or experiment.script else as_shipped():
        parameters = _parameters(experiment, layers)
    changed: set[str] = set()
    if users and not experiment.script:
        with as_shipped():
            known = [_parameters(experiment, base).settings() for base in (defaults, [shipped])]
        changed = {key for key, value in parameters.settings().items() if _is_new(key, value, known)}
    return Config(experiment, profile, parameters, changed - {"seed"}, layers)


def resolve(
    experiments: Sequence[Experiment], profile: str | None, file: Layer | None, options: Sequence[Layer]
) -> list[Config]:
    """Later sources win: shipped values, shipped profile, `file`, its profile, `options`.

    In a group, each option goes to the experiments that have its key. So does each key of a `file`, unless the file
    names its experiment.
    """
    file = file and without_unsaved_lists(file, read_record)
    named = _named_in(file, experiments) if file else None
    if file and named and named not in experiments:
        problem = f"this config is for {named.id}. Run that, or remove the line."
        raise InputError(problem, ("experiment",), file.place(("experiment",)))
    if len(experiments) == 1:
        return [_resolve(experiments[0], profile, file, options)]
    keys = {e: {key.casefold() for key in (*e.module.Parameters.model_fields, *_ABOUT)} for e in experiments}
    known = set().union(*keys.values())
    for layer in [*([file] if file else []), *options]:
        for key in map(str, layer.root[:1] or layer.data):
            if key.casefold() not in known:
                hint = suggest(key, known, "See 'rmcx config ID'.")
                raise InputError(f"no experiment of the group has this key. {hint}", (key,), layer.place((key,)))
    configs = []
    for experiment, own in keys.items():
        own_file = file if named == experiment else None
        if file and not named:
            own_file = Layer(file.source, {k: v for k, v in file.data.items() if k.casefold() in own}, file.lines)
        own_options = [
            layer for layer in options if all(str(k).casefold() in own for k in layer.root[:1] or layer.data)
        ]
        try:
            configs.append(_resolve(experiment, profile, own_file, own_options))
        except InputError as error:
            error.place += f" (for {experiment.id})"
            raise
    return configs
