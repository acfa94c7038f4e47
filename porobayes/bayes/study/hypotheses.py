"""The rivals of a study: the grid of its lists, and those that it names."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from porobayes.bayes.study.schema import StudyFile
from porobayes.bayes.study.settings import FROM_DEFAULT, Setting, parse_choice, parse_setting
from porobayes.bayes.study.source import Source
from porobayes.errors import InputError, suggest
from porobayes.forward.model import DEFAULT_VALUES, Model
from porobayes.forward.registry import FALLBACKS, SLOTS
from porobayes.priors.presets import Preset
from porobayes.quantities import OBSERVABLES, QUANTITIES

MAX_HYPOTHESES = 500
LONE_NAME = "model"


@dataclass(frozen=True)
class Hypothesis:
    name: str
    choices: Mapping[str, Setting]
    settings: Mapping[str, Setting]

    def model_at(self, levels: Mapping[str, str]) -> Model:
        return Model(**{slot: choice.at(levels) for slot, choice in self.choices.items()})

    @property
    def labels(self) -> list[str]:
        """The label columns by which anything differs."""
        settings = (*self.choices.values(), *self.settings.values())
        return list(dict.fromkeys(setting.per for setting in settings if setting.per))

    def same_as(self, other: "Hypothesis") -> bool:
        def filled(hypothesis: Hypothesis) -> list[Setting]:
            return [hypothesis.choices.get(s, Setting(slot.default)) for s, slot in SLOTS.items()]

        return filled(self) == filled(other) and self.settings == other.settings


def read_hypotheses(file: StudyFile, preset: Preset, source: Source) -> list[Hypothesis]:
    if len(file.hypotheses) > MAX_HYPOTHESES:
        raise source.error(
            ("hypotheses",), f"more than the limit of {MAX_HYPOTHESES}. Split the study"
        )
    base = {name: Setting(value, source=FROM_DEFAULT) for name, value in DEFAULT_VALUES.items()}
    base |= {
        q: parse_setting(value, QUANTITIES[q], origin) for q, (value, origin) in preset.items()
    }
    base = _override(base, file.parameters, source, "parameters")
    options = _options(file.model, source, "model")

    named = []
    for name, rival in file.hypotheses.items():
        settings = _override(base, rival.parameters, source, "hypotheses", name, "parameters")
        own = _options(rival.model, source, "hypotheses", name, "model")
        named += _grid(name, options | own, settings, source)
    grid = _grid(None, options, base, source)
    if len(grid) == 1 and any(grid[0].same_as(rival) or rival.name == LONE_NAME for rival in named):
        grid = []
    hypotheses = grid + named
    names = [hypothesis.name for hypothesis in hypotheses]
    if len(names) > MAX_HYPOTHESES:
        raise source.error(
            ("hypotheses",),
            f"{len(names)} are above the limit of {MAX_HYPOTHESES}. Split the study",
        )
    for name in names:
        if names.count(name) > 1:
            raise source.error(
                ("model",), f'two hypotheses are both "{name}". List each choice once'
            )
    return hypotheses


def _override(
    inherited: Mapping[str, Setting], entries: Mapping[str, Any], source: Source, *keys: str
) -> dict[str, Setting]:
    settings = dict(inherited)
    givable = [name for name in QUANTITIES if name not in OBSERVABLES]
    for name, entry in entries.items():
        with source.at(*keys, name):
            if name in SLOTS:
                raise InputError("this is a choice of model. Move it under [model]")
            if name not in givable:
                raise InputError(f"unknown quantity. {suggest(name, givable)}")
            settings[name] = parse_setting(entry, QUANTITIES[name])
    for name, rule in FALLBACKS.items():
        if rule.instead in entries:
            if name in entries:
                raise source.error(
                    (*keys, name), f"{rule.instead} stands in its place. Give only one"
                )
            settings.pop(name, None)
    return settings


def _options(entries: Mapping[str, Any], source: Source, *keys: str) -> dict[str, list[Setting]]:
    options = {}
    for slot, entry in entries.items():
        with source.at(*keys, slot):
            if slot in QUANTITIES and slot not in SLOTS:
                raise InputError("this is a quantity. Move it under [parameters]")
            if slot not in SLOTS:
                raise InputError(f"unknown slot. {suggest(slot, SLOTS)}")
            if entry == []:
                raise InputError("the list is empty. Name a choice, or remove the line")
            rivals = entry if isinstance(entry, list) else [entry]
            options[slot] = [parse_choice(rival, SLOTS[slot].laws) for rival in rivals]
    return options


def _grid(
    prefix: str | None,
    options: Mapping[str, list[Setting]],
    settings: Mapping[str, Setting],
    source: Source,
) -> list[Hypothesis]:
    slots = [slot for slot in SLOTS if slot in options]
    if (count := math.prod(len(options[slot]) for slot in slots)) > MAX_HYPOTHESES:
        raise source.error(
            ("model",),
            f"the lists give {count} hypotheses, above the limit of {MAX_HYPOTHESES}. Shorten them",
        )
    grid = []
    for point in itertools.product(*(options[slot] for slot in slots)):
        choices = dict(zip(slots, point, strict=True))
        parts = [
            f"{slot}={choice.value or '/'.join(choice.groups.values())}"
            for slot, choice in choices.items()
            if len(options[slot]) > 1
        ]
        name = ",".join([prefix, *parts] if prefix else parts) or LONE_NAME
        grid.append(Hypothesis(name, choices, settings))
    return grid
