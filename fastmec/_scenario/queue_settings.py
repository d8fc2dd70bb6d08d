"""Which settings need queues, and which cannot go with them."""

from typing import Any

from fastmec._scenario import limits, units
from fastmec._scenario.fields import SettingError


def check_queue_settings(scenario: Any) -> None:
    if scenario.task_deadline and (problem := past_the_slot(scenario.task_deadline[1], scenario)):
        raise SettingError(f"task_deadline: {problem}", "task_deadline")
    needs_queues = {
        "server_sharing": scenario.server_sharing == "fifo",
        "server_cores": scenario.server_cores > 1,
        "access": scenario.access != "channels",
    }
    for key, needs in needs_queues.items():
        if needs and not scenario.queues:
            message = f"{getattr(scenario, key)!r} needs queues: set queues = true"
            raise SettingError(f"{key}: {message}", key)
    if scenario.queues and scenario.server_sharing == "sqrt":
        message = "'sqrt' splits one slot's work, and cannot go with queues: use 'equal' or 'fifo'"
        raise SettingError(f"server_sharing: {message}", "server_sharing")
    if scenario.access == "fixed" and scenario.uplink_rate is None:
        raise SettingError("access: 'fixed' needs an uplink_rate, such as 14 Mbit/s", "access")


def past_the_slot(deadline: float, scenario: Any) -> str:
    """What is wrong with this deadline, or nothing."""
    if scenario.queues or deadline <= scenario.slot_length * (1 + limits.ROUNDING):
        return ""
    due, slot = (
        units.format_quantity(each, units.SECONDS) for each in (deadline, scenario.slot_length)
    )
    return (
        f"a deadline of {due} is longer than the slot of {slot}, and no task can outlast its slot. "
        "Shorten it (a bare number is in seconds), raise slot_length, or set queues = true"
    )
