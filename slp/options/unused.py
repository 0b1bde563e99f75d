"""Say which of the options that the user gave can have no effect, and why."""

from collections.abc import Iterator

from field.core.options import option_named, options_of
from field.crew.options import CrewOptions
from field.sampling.sample_size import Sampling
from slp.options.goal import GoalOptions, SearchOptions
from slp.options.groups import CHECK_GROUPS, Options
from slp.options.needs import unmet_needs
from slp.options.reading import ReadOptions
from slp.options.scope import AreaOptions, ScopeOptions
from slp.options.traffic import TrafficOptions

_MINIMUMS = ("min_cov", "min_volume", "min_delivered", "min_od")
_PHASES = ("phases", "phase_budgets")
_OF_CORRIDORS = ("score", "min_length_m", "max_length_m", "max_motorway_length_m", "od_routes")
_RULES = ("site_costs", "existing", "required", "forbidden", "districts", "district_minimum")
_WEIGHTS = ("weight_volume", "weight_cov", "weight_error", "weight_od", "weight_sensors", "weight_readings")
_WEIGHTS_OF = {"balanced": _WEIGHTS[:5], "od-survey": _WEIGHTS[3:]}
# These also say how to read a list of sites, and what stands around them.
_NOT_OF_ROADS = ("crs", "table_crs", "encoding", "decimal", "poles", "signals", "buildings")


def unused_option_warnings(options: Options, command: str, roads: str = "read") -> tuple[str, ...]:
    """Return a warning for each reason. The `roads` are `read`, `stored` in a plan, or `none`."""
    warnings, left = [], set(options.given)
    for names, reason in _unused(options, command, roads):
        if flags := [f"--{option_named(name, CHECK_GROUPS).flag}" for name in names if name in left]:
            warnings.append(f"{', '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect: {reason}.")
            left -= set(names)
    return tuple(warnings)


def _unused(options: Options, command: str, roads: str) -> Iterator[tuple[tuple[str, ...], str]]:
    model = options.goal.model
    of_roads = tuple(name for name in _names(ReadOptions, TrafficOptions) if name not in _NOT_OF_ROADS)
    if command == "check":
        yield (*_names(SearchOptions), *_PHASES), "check does not search for sites"
    else:
        yield ("pairs",), "only check and match take a list of pairs"
    if roads == "none":
        measuring = _names(AreaOptions, ScopeOptions, GoalOptions, Sampling)
        unlimited = tuple(name for name in measuring if name not in ("sensors", "budget"))
        yield (
            (*unlimited, *of_roads, *_OF_CORRIDORS, *_RULES, "segments", "pairs"),
            "give --network or --plan",
        )
    if roads == "stored":
        yield (
            (*of_roads, "poles", "signals", "buildings"),
            "the plan's network is used as stored, so give --network too",
        )
    if command in ("sweep", "compare"):
        yield _PHASES, "only plan makes phases"
        yield _names(CrewOptions), "a study writes no crew pack"
    if command == "compare":
        yield _MINIMUMS, "compare asks fewest for what balanced reaches"
    elif command == "check":
        if model != "fewest":
            yield ("min_cov",), "only --model fewest has such a minimum"
        if options.siting.segments != "links":
            yield _WEIGHTS[4:], "a check of corridors has no objective"
    else:
        if model != "fewest":
            yield _MINIMUMS, "only --model fewest has such a minimum"
        idle = tuple(name for name in _WEIGHTS if name not in _WEIGHTS_OF.get(model, ()))
        yield idle, f"the objective of --model {model} has no such term"
    if options.siting.segments == "links":
        yield _OF_CORRIDORS, "--segments links measures every link between two sensors, in full"
    if options.goal.min_od:
        yield ("od_routes",), "with --min-od, all routes are searched"
    if options.siting.districts is None:
        yield ("district_minimum",), "give --districts too"
    yield from unmet_needs(options.traffic, options.hardware)


def _names(*groups: type) -> tuple[str, ...]:
    return tuple(item.name for group in groups for item in options_of(group))
