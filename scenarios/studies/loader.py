"""`load_study`: the steps from what a user wrote to a study whose variants are all checked."""

import json
import math
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_RUNS
from scenarios.loading.loader import load_scenario
from scenarios.loading.overrides import place_of
from scenarios.loading.sources import read_source
from scenarios.outages import listed_outages
from scenarios.schema.measures import (
    CARRY_OVER_MEASURES,
    COMMITMENT_MEASURES,
    FIXED_MEASURES,
    OUTAGE_MEASURES,
    OUTPUTS,
    PROFIT,
    REAL_TIME_MEASURES,
    RESERVE_MEASURES,
    TRAINING_MEASURES,
    less_is_better,
)
from scenarios.schema.scenario import Scenario
from scenarios.studies.baselines import find_baselines
from scenarios.studies.factors import Factors, merged_overrides, named_changes, read_factors
from scenarios.studies.ownership import names_a_new_firm, split_among_firms
from scenarios.studies.schema import FIRMS, SCENARIO, VARIANT, PrintedFigures, StudyFile
from scenarios.studies.sources import Source, read_study
from scenarios.tree import LocatedDict, Place, as_tree, error_at, suggest
from scenarios.validation.keys import normalise, validate


@dataclass(frozen=True)
class Variant:
    """A named variant at one value of each swept key."""

    label: str
    settings: dict[str, Any]  # `variant` and each swept key, as the tables show them
    baseline: int  # the position of the variant that it is compared with, perhaps its own
    printed: PrintedFigures | None
    kinds: frozenset[str]  # the kinds of strategy that its scenario uses
    notes: tuple[str, ...]
    packed: bytes = field(repr=False)  # compressed, so that a sweep of long series fits in memory
    random: bool = True  # whether its runs may differ by seed

    @property
    def scenario(self) -> Scenario:
        """The scenario of this variant, with seed 0. It is unpacked anew on each access."""
        return unpack(self.packed)


@dataclass(frozen=True)
class Study:
    """A checked study, whose every variant is to be run once with each seed."""

    name: str
    description: str
    seeds: Sequence[int]
    variants: tuple[Variant, ...]
    audit: bool
    rank_by: str = "welfare"
    lowest_first: bool = False
    changes: dict[str, Any] = field(default_factory=dict)  # what each named variant or value sets

    @property
    def notes(self) -> list[str]:
        """What importing the variants' grids left out or changed."""
        return list(dict.fromkeys(note for variant in self.variants for note in variant.notes))


def load_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study from a bundled name, a path or a dict, and check every variant.

    `overrides` may hold the study's keys, such as `seeds`, and dotted keys of its scenario. Bad
    input in any variant raises `ScenarioError`.
    """
    tree = read_study(source, overrides)
    normalise(tree, StudyFile)
    written = validate(StudyFile, tree)
    factors = read_factors(tree)
    if (runs := len(written.seeds) * math.prod(map(len, factors.values()))) > MOST_RUNS:
        message = f"the study has {runs:,} runs; the limit is {MOST_RUNS:,}. Sweep fewer values."
        raise tree.at("sweep").error(message)
    for name in written.printed:
        if name not in factors[VARIANT] and not tree.at("variants").override:
            hint = suggest(name, factors[VARIANT], "The variants")
            raise error_at(tree, ("printed", name), f"there is no such variant. {hint}")

    crossed = [dict(zip(factors, labels, strict=True)) for labels in product(*factors.values())]
    read = cache(read_source)
    variants, measures = [], dict.fromkeys(FIXED_MEASURES)
    for labels, baseline in zip(crossed, find_baselines(tree, factors, crossed), strict=True):
        levels = {factor: factors[factor][label] for factor, label in labels.items()}
        label = _label(labels, factors)
        changes = merged_overrides(levels.values(), tree.get("set") or LocatedDict())
        try:
            scenario = _resolve(tree, changes, read)
        except ScenarioError as error:
            if len(crossed) == 1:
                raise
            raise ScenarioError(f'{error}\nThis is in the variant "{label}".') from None
        variant = Variant(
            label=label,
            settings={factor: level.value for factor, level in levels.items()},
            baseline=baseline,
            printed=written.printed.get(labels[VARIANT]),
            kinds=frozenset(choice.kind for choice in scenario.strategies.values()),
            notes=scenario.notes,
            packed=_pack(scenario),
            random=_is_random(scenario),
        )
        variants.append(variant)
        measures |= dict.fromkeys(_optional_measures(scenario))
    _check_rank_by(tree, written, measures)
    described = written.name, written.description, written.seeds
    order = written.rank_order
    lowest = less_is_better(written.rank_by) if order == "auto" else order == "lowest"
    ranking = written.rank_by, lowest
    return Study(*described, tuple(variants), written.audit, *ranking, named_changes(factors))


def unpack(packed: bytes) -> Scenario:
    """Give the scenario that `Variant.packed` holds."""
    return Scenario.model_validate(json.loads(zlib.decompress(packed)))


def _is_random(scenario: Scenario) -> bool:
    """Tell whether the seed can matter: through noise, sampled days or any agent that chooses."""
    chooses = any(scenario.strategy_of(*agent).chooses for agent in scenario.agents())
    return chooses or scenario.windows == "sample" or scenario.noisy


def _optional_measures(scenario: Scenario) -> list[str]:
    measures = [f"{PROFIT}.{name}" for name, _ in scenario.agents()]
    measures += CARRY_OVER_MEASURES * bool(scenario.carry_over)
    measures += REAL_TIME_MEASURES * scenario.market.real_time
    measures += OUTAGE_MEASURES * bool(listed_outages(scenario.network)[0])
    measures += RESERVE_MEASURES * bool(scenario.market.reserves)
    measures += COMMITMENT_MEASURES * bool(scenario.committed_units)
    measures += TRAINING_MEASURES * bool(scenario.training and scenario.data_centers)
    return measures + [f"{prefix}.{fuel}" for prefix in OUTPUTS for fuel in scenario.fuels()]


def _check_rank_by(tree: LocatedDict, written: StudyFile, measures: Collection[str]) -> None:
    if written.rank_by not in measures:
        hint = suggest(written.rank_by, measures, "The measures")
        cause = f'"{written.rank_by}" is neither a measure nor `profit.AGENT` for an agent'
        raise error_at(tree, ("rank_by",), f"{cause} of this study. {hint}")
    if written.rank_by in ("deviation_gain", "demand_gain") and not written.audit:
        raise error_at(tree, ("rank_by",), "comes from the audit. Set `audit: true`.")


def _pack(scenario: Scenario) -> bytes:
    """Compress a scenario. Equal ones give equal bytes, whatever their seed and order of keys."""
    return zlib.compress(json.dumps(scenario.to_dict() | {"seed": 0}, sort_keys=True).encode(), 1)


def _label(labels: dict[str, str], factors: Factors) -> str:
    """Give a short label that tells a variant apart, such as `vcg` or `cheap, carbon_price=50`."""
    varied = [factor for factor, levels in factors.items() if len(levels) > 1] or list(factors)[-1:]
    words = []
    for factor in varied:
        label, last = labels[factor], factor.rpartition(".")[2]
        is_word = label[:1].isalpha() and label not in ("none", "true", "false")
        alike = sum(other.rpartition(".")[2] == last for other in varied) > 1
        if factor == VARIANT or (is_word and not alike):
            words.append(label)
        else:
            words.append(f"{factor if alike else last}={label}")
    return ", ".join(words)


def _resolve(
    tree: LocatedDict, changes: LocatedDict, read: Callable[[Any, Place], LocatedDict]
) -> Scenario:
    """Load one variant's scenario from its overrides. `read` is a cached `read_source`."""
    if SCENARIO in changes and tree.at(SCENARIO).override:
        raise tree.at(SCENARIO).error("this study names a scenario for each variant.")
    holder = changes if SCENARIO in changes else tree
    source, place = holder.get(SCENARIO), holder.at(SCENARIO)
    if source is None:
        raise place.error("scenario: is missing. Add a bundled name or a path.")
    if isinstance(source, LocatedDict):
        source = as_tree(source)
        source.setdefault("format", 1)
    elif isinstance(source, list):
        raise place.error("scenario: expected one scenario. To compare several, sweep `scenario`.")
    else:
        source = read(source, place)

    keys = [key for key in changes if key not in (SCENARIO, FIRMS)]
    if changes.get(FIRMS) in (None, "none"):
        scenario = load_scenario(source, _select(changes, keys))
    else:
        later = [key for key in keys if names_a_new_firm(key)]
        whole = load_scenario(source, _select(changes, [key for key in keys if key not in later]))
        split = split_among_firms(whole, changes[FIRMS], place_of(changes, FIRMS))
        scenario = load_scenario(split, _select(changes, later))
    # Under `ties: solver` the solver decides the outcome, and `auto` may differ between workers.
    if scenario.market.ties == "solver" and scenario.market.solver == "auto":
        return scenario.with_solver("highs")
    return scenario


def _select(changes: LocatedDict, keys: Sequence[str]) -> LocatedDict:
    chosen = LocatedDict({key: changes[key] for key in keys})
    chosen.places = changes.places
    return chosen
