"""The scenario: every setting of a run, validated and in base units."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ValidationError, model_validator

from fastmec._display import Displayed, TextBlock
from fastmec._errors import InputError, argument, nearest
from fastmec._scenario import limits, units
from fastmec._scenario.alternatives import (
    IN_PLACE_OF,
    derived_values,
    refuse_conflicts,
    without_rivals,
)
from fastmec._scenario.city_tables import MovementSettings, SiteTableSettings
from fastmec._scenario.display import scenario_blocks, written
from fastmec._scenario.fields import (
    Range,
    SettingError,
    Settings,
    Switch,
    Text,
    choice,
    number,
    quantity,
    whole,
)
from fastmec._scenario.frames import Frame, copied_if_frame
from fastmec._scenario.gain_table import GainSettings
from fastmec._scenario.learner import LearnerSettings
from fastmec._scenario.loading import loading_matters
from fastmec._scenario.preset import preset_values
from fastmec._scenario.queue_settings import check_queue_settings
from fastmec._scenario.tables import TaskTableSettings, TraceSettings, UserTableSettings

FILE_TABLES = ("trace", "task_table", "user_table", "site_table", "movement", "gains")
_STEPS = {
    "software_size": ("software_step", limits.SOFTWARE_SIZE),
    "input_size": ("input_step", limits.INPUT_SIZE),
    "cycles": ("cycles_step", limits.CYCLES),
}
_OPTIONAL = ("task_deadline", "uplink_rate", *IN_PLACE_OF)  # The word "none" unsets these.
_SYNONYMS = {"neighbors": "neighbours", "power": "tx_power", "noise": "noise_power"}


class Scenario(Displayed, Settings):
    """Every setting of a run, in seconds, hertz, watts, bytes and metres. Immutable.

    Make one with `fastmec.load_scenario`, and a changed copy with `replace`.
    """

    preset: str
    """The preset that supplies every key left unset."""
    seed: Annotated[int, whole(0, limits.MAX_SEED)]
    """Fixes every random draw, network weights included."""
    users: Annotated[int, whole(1, limits.MAX_USERS)]
    """Users, in all cells together."""
    tasks: Annotated[int, whole(1, limits.MAX_TASKS)]
    """Tasks in the library."""
    channels: Annotated[int, whole(1, limits.MAX_CHANNELS)]
    """Uplink channels, which share the bandwidth equally."""
    slots: Annotated[int, whole(1, limits.MAX_SLOTS)]
    """Slots to simulate."""
    slot_length: Annotated[float, BeforeValidator(limits.DURATION)]
    """The length of a slot, which is also the deadline of a task that has no other."""
    task_deadline: (
        Annotated[tuple[float, float], BeforeValidator(Range(limits.DURATION))] | None
    ) = None
    """The range of the time that a task may take; without queues, at most slot_length."""
    software_size: Annotated[tuple[int, int], BeforeValidator(Range(limits.SOFTWARE_SIZE))]
    """The range of the size of a task's software."""
    input_size: Annotated[tuple[int, int], BeforeValidator(Range(limits.INPUT_SIZE))]
    """The range of the size of a task's input."""
    cycles: Annotated[tuple[float, float], BeforeValidator(Range(limits.CYCLES))]
    """The range of the CPU cycles that a task needs."""
    cycles_per_bit: (
        Annotated[tuple[float, float], BeforeValidator(Range(limits.CYCLES_PER_BIT))] | None
    ) = None
    """The range of a task's cycles for each bit of its input, in place of cycles."""
    software_step: Annotated[int, quantity(units.BYTES, 0, 1e15)]
    """Draw software sizes in steps of this; 0 for any size in the range."""
    input_step: Annotated[int, quantity(units.BYTES, 0, 1e15)]
    """Draw input sizes in steps of this; 0 for any size in the range."""
    cycles_step: Annotated[float, quantity(units.CYCLES, 0, 1e18)]
    """Draw cycles in steps of this; 0 for any number in the range."""
    cache_size: Annotated[int, BeforeValidator(limits.CACHE_SIZE)]
    """The server's room for software, or a share of the library such as "10%"."""
    cache_share: Annotated[float, quantity(units.SHARE, 0, 1)] | None = None
    """The cache as a share of the library. A run sets cache_size from its software sizes."""
    bandwidth: Annotated[float, BeforeValidator(limits.FREQUENCY)]
    """The bandwidth of all channels together."""
    server_cpu: Annotated[float, BeforeValidator(limits.SERVER_CPU)]
    """The server's speed. At 0 a site is a bare base station, which runs and caches nothing."""
    tx_power: Annotated[float | tuple[float, float], BeforeValidator(limits.POWERS)]
    """A user's transmit power, or the range that each user's is drawn from."""
    noise_power: Annotated[float, BeforeValidator(limits.POWER)]
    """The noise on one channel."""
    noise_density: Annotated[float, quantity(units.NOISE_DENSITY, 1e-40, 1)] | None = None
    """The noise in each hertz of a channel, in place of noise_power."""
    device_cpu: Annotated[float | tuple[float, float], BeforeValidator(limits.FREQUENCIES)]
    """A device's top speed, or a range. A local task that needs more is counted late."""
    energy_coefficient: Annotated[float, number(1e-50, 1)]
    """Local energy is this times speed^2 times cycles."""
    cell_size: Annotated[float, quantity(units.METRES, 1e-3, 1e8)]
    """The width of a single cell, or the distance between the sites of many."""
    path_loss_exponent: Annotated[float, number(1e-3, 10)]
    """Gain falls as distance to this power."""
    fading: Annotated[str, choice("rayleigh", "rician", "none")]
    """Either "rayleigh" or "rician", drawn anew each slot, or "none"."""
    deadline: Switch
    """Whether an upload must finish by its deadline. With queues, whether late tasks drop."""
    idle_probability: Annotated[float, quantity(units.SHARE, 0, 1)]
    """The chance that a user has no request in the next slot."""
    arrival_rate: Annotated[float, quantity(units.ARRIVAL_RATE, 0, 1e9)] | None = None
    """A user's requests a second, in place of idle_probability. It brings "zipf" requests."""
    zipf_exponent: Annotated[float, number(0, 100)]
    """The skew of the tasks that users pick after an idle slot; 0 is uniform."""
    neighbours: Annotated[int, whole(1, 10**9)]
    """How many tasks can follow each task."""
    solver: Text
    """Who offloads: a solver or, with queues, a dispatcher; or "file.py:Class" for your own."""
    update_order: Annotated[str, choice("random", "index")]
    """Which user moves next in the game: "random", or "index" for round robin."""
    effort: Annotated[float, number(1e-6, 1e6)]
    """Scales the search of the solvers exchange and optimal."""
    knapsack_budget: Annotated[int, whole(1, 10**9)]
    """The states that a knapsack may make before it settles for its best packing so far."""
    energy_weight: Annotated[float, BeforeValidator(limits.WEIGHT)]
    """The cost of a joule. Solvers and policies minimise cost."""
    delay_weight: Annotated[float, BeforeValidator(limits.WEIGHT)]
    """The cost of a second that a request waits for its result."""
    local_speed: Annotated[str, choice("adaptive", "full")]
    """A phone runs at the cheapest speed that is on time ("adaptive"), or at "full" speed."""
    server_sharing: Annotated[str, choice("none", "equal", "sqrt", "fifo")]
    """How tasks split server_cpu: "none" gives each all of it; "equal"; "sqrt"; or "fifo"."""
    on_miss: Annotated[str, choice("upload", "cloud", "local")]
    """For a task that is not cached: "upload" its software, use the "cloud", or stay "local"."""
    cloud_delay: Annotated[float, quantity(units.SECONDS, 0, 1e9)]
    """The round trip between the edge server and the cloud."""
    cloud_cpu: Annotated[float, BeforeValidator(limits.FREQUENCY)]
    """The speed at which the cloud runs each task."""
    on_late: Annotated[str, choice("error", "local")]
    """When your own solver chooses a late upload: end with an "error", or run it "local"."""
    backhaul_rate: Annotated[float | None, BeforeValidator(limits.BIT_RATE)]
    """The bit rate at which the cache is loaded, or "unlimited"."""
    fetch_price: Annotated[float, quantity(units.PRICE, 0, 1e-4)]
    """The cost of each byte loaded into the cache, such as "20 J/GB"."""
    cache_period: Annotated[int, whole(1, limits.MAX_SLOTS)]
    """A policy's wish is taken only for slots that are multiples of this."""
    requests: Annotated[str, choice("markov", "zipf")]
    """The paper's "markov" chain, or independent "zipf" draws in each slot."""
    popularity_period: Annotated[int, whole(0, limits.MAX_SLOTS)]
    """Slots between shuffles of the tasks' ranks, under "zipf" requests; 0 for never."""
    reference_loss: Annotated[float, quantity(units.DECIBELS, -100, 300)]
    """The path loss at 1 m, in dB."""
    shadowing: Annotated[float, quantity(units.DECIBELS, 0, 50)]
    """The deviation, in dB, of a normal loss that is fixed for each pair of user and site."""
    rician_k: Annotated[float, quantity(units.POWER_RATIO, 0, 1e9)]
    """The direct path's power over the scattered paths', under "rician" fading."""
    cell_shape: Annotated[str, choice("square", "disc")]
    """A single cell is a "square" or a "disc", with the base station at its centre."""
    cells: Annotated[int, whole(1, limits.MAX_CELLS)]
    """Cells, each with its own site, cache, server and backhaul. All use the same channels."""
    layout: Annotated[str, choice("hex", "random")]
    """The sites of many cells lie on a "hex" lattice, or at "random" in a square."""
    heard_by: Annotated[int, whole(1, limits.MAX_CELLS)]
    """The sites that hear a user: its own and the next nearest. At 1, cells do not interfere."""
    handover_margin: Annotated[float, quantity(units.DECIBELS, 0, 100)]
    """A user changes site when another's mean gain is better by more than this, in dB."""
    mobility: Annotated[str, choice("none", "waypoint")]
    """Users stand still ("none"), or go from one random "waypoint" to the next."""
    speed: Annotated[tuple[float, float], BeforeValidator(Range(limits.SPEED))]
    """The range of a user's speed, which is drawn anew at each waypoint."""
    forward_to: Annotated[int, whole(0, limits.MAX_CELLS)]
    """How many of the nearest other sites may run a task whose software its own site lacks."""
    forward_delay: Annotated[float, quantity(units.SECONDS, 0, 1e9)]
    """The fixed part of the time that it takes to send a task to another site."""
    forward_rate: Annotated[float | None, BeforeValidator(limits.BIT_RATE)]
    """The bit rate at which a task's input is sent to another site, or "unlimited"."""
    queues: Switch
    """Whether a task may outlast its slot, and wait on a phone, a radio or a server."""
    access: Annotated[str, choice("channels", "orthogonal", "fixed")]
    """Interfering "channels"; or with queues, "orthogonal" shares of the band or a "fixed" rate."""
    uplink_rate: Annotated[float, quantity(units.BIT_RATE, 1, 1e18)] | None = None
    """Each sender's bit rate, under "fixed" access."""
    server_cores: Annotated[int, whole(1, 10**9)]
    """With queues, a server's cores, each of speed server_cpu."""
    drop_cost: Annotated[float, BeforeValidator(limits.WEIGHT)]
    """With queues, what a dropped task costs besides its energy and delay."""
    whole_slots: Switch
    """With queues, whether work starts and ends only where slots do, as in Tang and Wong's."""
    learner: LearnerSettings = LearnerSettings()
    trace: TraceSettings = TraceSettings()
    task_table: TaskTableSettings = TaskTableSettings()
    user_table: UserTableSettings = UserTableSettings()
    site_table: SiteTableSettings = SiteTableSettings()
    movement: MovementSettings = MovementSettings()
    gains: GainSettings = GainSettings()

    def replace(self, **changes: Any) -> "Scenario":
        """A validated copy with these keys changed. A table's keys are dotted, or in a dict.

        A new `preset` changes the keys that were left unset.
        """
        changes, values = flatten(changes), flatten(self.model_dump())
        following = derived_keys(self)
        if changes.get("arrival_rate") is not None and "requests" not in named_keys(self):
            following.add("requests")
        values = {key: value for key, value in values.items() if key not in following}
        if changes.get("preset", self.preset) != self.preset:
            given = given_keys(self)
            values = {key: value for key, value in values.items() if key in given}
        changed = with_named_keys(build(overlay(values, changes)), named_keys(self).union(changes))
        return _with_bare_keys(changed, changes, bare_keys(self) - changes.keys())

    @property
    def loading_matters(self) -> bool:
        """Whether a cache is slow or costly to change, so that one slot's choice binds the next."""
        return bool(loading_matters(self, self.backhaul_rate or math.inf))

    def cost(self, energy: Any, delay: Any) -> Any:
        """The weighted sum of joules and seconds, for numbers or arrays."""
        return self.energy_weight * energy + self.delay_weight * delay

    def _blocks(self, width: float) -> list[TextBlock]:
        counts = f"{self.users:,} users, {self.tasks:,} tasks, {self.slots:,} slots"
        rows = [
            [key, *(written(value, KEYS[key]) for value in values)]
            for key, values in differences(self).items()
        ]
        return scenario_blocks(self.preset, counts, rows, width)

    @model_validator(mode="wrap")
    @classmethod
    def _fill_from_preset(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        if not isinstance(given, Mapping):
            return validate(given)
        given = flatten(given)
        if is_share(given.get("cache_size")):
            given["cache_share"] = given.pop("cache_size")
        preset = preset_values(given.get("preset", "paper"))
        # These stand in for the keys that follow from others, until those are validated.
        nested: dict[str, Any] = {key: preset[key] for key in IN_PLACE_OF.values()}
        nested["cache_size"] = 0
        for key, value in overlay(preset, given).items():
            table, _, name = key.rpartition(".")
            (nested.setdefault(table, {}) if table else nested)[name] = value
        scenario = validate(nested)
        refuse_conflicts(vars(scenario), given)
        vars(scenario).update(derived_values(vars(scenario)))
        return _with_bare_keys(with_named_keys(scenario, given), given)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for key, (step_key, _) in _STEPS.items():
            (low, high), step = getattr(self, key), getattr(self, step_key)
            if step and key not in derived_keys(self) and not _divides(step, high - low):
                message = f"steps of {step:g} do not lead from {low:g} to {high:g} ({key})"
                raise SettingError(f"{step_key}: {message}", step_key)
        check_queue_settings(self)
        if max(self.energy_weight, self.delay_weight) < 1e-12:
            message = "with delay_weight at 0 too, nothing has a cost: raise one of them"
            raise SettingError(f"energy_weight: {message}", "energy_weight")
        if (total := self.tasks * self.software_size[1]) > limits.MAX_LIBRARY_BYTES:
            message = f"{self.tasks:,} tasks could total {total:.3g} bytes; the limit is 1e18"
            raise SettingError(f"software_size: {message}", "software_size")
        crossed = self.speed[1] * self.slot_length / self.cell_size
        if self.mobility == "waypoint" and crossed > limits.MAX_CELLS_A_SLOT:
            message = f"a user would cross {crossed:,.0f} cells in a slot; the limit is 1,000"
            raise SettingError(f"speed: {message}. Lower it, or raise cell_size", "speed")
        return self


TABLES: dict[str, type[BaseModel]] = {
    name: type(field.default)
    for name, field in Scenario.model_fields.items()
    if isinstance(field.default, BaseModel)
}
KEYS = {name: field for name, field in Scenario.model_fields.items() if name not in TABLES} | {
    f"{table}.{name}": field
    for table, model in TABLES.items()
    for name, field in model.model_fields.items()
}


def build(values: Mapping[str, Any]) -> Scenario:
    """The scenario with these settings, or an error that names the first bad one."""
    try:
        return _with_expected_cache(Scenario.model_validate(values), values.get("cache_size"))
    except ValidationError as failure:
        error = failure.errors()[0]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        raise cause from None
    key = ".".join(part for part in error["loc"][:2] if isinstance(part, str))
    reason = cause or f"{error['msg'].removeprefix('Input ')}, not {error['input']!r:.60}"
    if key == "deadline":
        reason = f"{reason}; the time that a task may take is task_deadline"
    raise SettingError(f"{key}: {reason}" if key else str(reason), key or "preset")


def stored_scenario(values: Mapping[str, Any]) -> Scenario:
    """A run that was stored before task tables had deadlines goes on without its table's."""
    values = flatten(values)
    if values.get("task_table.file"):
        values.setdefault("task_table.deadline", "none")
    return _with_bare_keys(build(values), {})


def frames_of(scenario: Scenario) -> dict[str, Frame]:
    files = {table: getattr(scenario, table).file for table in FILE_TABLES}
    return {table: file for table, file in files.items() if isinstance(file, Frame)}


def with_frames(scenario: Scenario, frames: Mapping[str, Frame]) -> Scenario:
    """An equal scenario, whose DataFrames have gained or lost their rows."""
    tables = {
        table: getattr(scenario, table).model_copy(update={"file": frame})
        for table, frame in frames.items()
    }
    return scenario.model_copy(update=tables)


def derived_keys(scenario: Scenario) -> set[str]:
    """The keys whose values only follow from an alternative key's."""
    return derived_values(vars(scenario)).keys() - ({"requests"} & named_keys(scenario))


def named_keys(scenario: Scenario) -> frozenset[str]:
    """The keys that a file, a flag or an argument set, whatever their values."""
    return frozenset(vars(scenario).get("_named_keys", ()))


def with_named_keys(scenario: Scenario, keys: Iterable[str]) -> Scenario:
    """Marks a new scenario. Unlike a private attribute, the mark does not count for equality."""
    vars(scenario)["_named_keys"] = tuple(sorted(keys))
    return scenario


def bare_keys(scenario: Scenario) -> frozenset[str]:
    """The keys that the user wrote with no unit, which may have been forgotten."""
    return frozenset(vars(scenario).get("_bare_keys", ()))


def _with_bare_keys(
    scenario: Scenario, given: Mapping[str, Any], others: Iterable[str] = ()
) -> Scenario:
    bare = [key for key, value in given.items() if not units.states_a_unit(value)]
    vars(scenario)["_bare_keys"] = tuple(sorted({*bare, *others}))
    return scenario


def given_keys(scenario: Scenario) -> frozenset[str]:
    """The keys not left to the preset. An older run's file shows them only by their values."""
    return named_keys(scenario).union(differences(scenario))


def differences(scenario: Scenario) -> dict[str, tuple[Any, Any]]:
    """For each key that differs from the preset: its value, and the preset's."""
    values, preset = flatten(scenario.model_dump()), preset_settings(scenario.preset)
    return {key: (value, preset[key]) for key, value in values.items() if value != preset[key]}


@cache
def preset_settings(name: str) -> Mapping[str, Any]:
    """Every key of a preset, in base units."""
    return flatten(build({"preset": name}).model_dump())


def is_share(value: Any) -> bool:
    return isinstance(value, str) and units.tidy(value).endswith("%")


def _with_expected_cache(scenario: Scenario, size: Any) -> Scenario:
    """Until a run knows the library, a share of it is one of its expected size."""
    if scenario.cache_share is None or not (size is None or is_share(size)):
        return scenario
    library = scenario.tasks * sum(scenario.software_size) / 2
    return scenario.model_copy(update={"cache_size": round(scenario.cache_share * library)})


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by dotted key. Refuses a key that does not exist."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        key = f"{prefix}{name}"
        value = copied_if_frame(value, key)
        if key in TABLES and isinstance(value, BaseModel):
            value = value.model_dump()
        if key in _OPTIONAL and isinstance(value, str) and value.strip().lower() in ("none", ""):
            flat[key] = None
        elif key in KEYS:
            flat[key] = value
        elif isinstance(value, Mapping) and (value or key in TABLES):
            flat |= flatten(value, f"{key}.")
        elif key in FILE_TABLES and isinstance(value, str | os.PathLike | Frame | None):
            flat[f"{key}.file"] = value
        elif key in TABLES:
            example = next(each for each in KEYS if each.startswith(f"{key}."))
            raise SettingError(f"{key} is a table: set one of its keys, such as {example}", key)
        else:
            raise SettingError(f"unknown key {key!r}; {_suggestion(key)}", key)
    return flat


def _suggestion(key: str) -> str:
    key = key.lower().replace("-", "_")
    table, _, name = key.rpartition(".")
    if table in TABLES and name in KEYS:
        return f"did you mean {name!r}? In a file it goes above the first [table]"
    if name in ("policy", "policies"):
        return f"policies are not part of a scenario: give them with {argument('policies')}"
    key = _SYNONYMS.get(key, key)
    # A table's name, which its keys share, would make any two of them look close.
    beside = [each.rpartition(".")[2] for each in KEYS if each.rpartition(".")[0] == table]
    prefix = f"{table}." if table else ""
    close = [
        *([prefix + found] if (found := nearest(key.removeprefix(prefix), beside)) else []),
        *(f"{found}.{name}" for found in [nearest(table, TABLES)] if f"{found}.{name}" in KEYS),
        *(each for each in KEYS if key in (each.partition(".")[2], each.replace(".", "_"))),
        *(each for each in KEYS if each.startswith(f"{key}_")),
    ]
    if close:
        return f"did you mean {close[0]!r}?"
    if table in TABLES:
        return f"[{table}] has {', '.join(beside)}"
    return "`fastmec init` writes a scenario file that explains every key"


def overlay(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `changes`. A new range keeps an inherited step only if its ends are on it."""
    merged = {**without_rivals(values, changes), **changes}
    if "cache_size" in changes and "cache_share" not in changes and "cache_share" in values:
        merged["cache_share"] = None
    elif "cache_size" not in changes and changes.get("cache_share") is not None:
        merged.pop("cache_size", None)
    for key, (step_key, end) in _STEPS.items():
        if key in changes and step_key not in changes and values.get(step_key):
            try:
                step = units.parse_quantity(values[step_key], end.dimension)
                if step and not all(_divides(step, each) for each in Range(end)(changes[key])):
                    merged[step_key] = 0
            except InputError:
                continue  # validation reports it, with its key
    return merged


def _divides(step: float, length: float) -> bool:
    steps = length / step
    return steps < 2**62 and math.isclose(steps, round(steps), rel_tol=1e-12)
