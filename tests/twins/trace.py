"""A trace's rules, one row at a time."""

import re


def natural(name):
    stem, digits = re.fullmatch(r"(.*?)(\d*)", name, re.S).groups()
    return stem, int(digits or 0), name


def kept_requests(rows, window):
    """{(slot, user, task)} from rows of (time, user, task)."""
    origin = min(time for time, _, _ in rows)
    first = {}
    for time, user, task in sorted(rows, key=lambda row: (row[0], natural(row[2]))):
        first.setdefault(((time - origin) // window, user), task)
    return {(slot, user, task) for (slot, user), task in first.items()}


def named_requests(inputs):
    """The same from what the reader returns."""
    trace = inputs.trace
    return {
        (int(slot), inputs.user_names[user], inputs.task_names[task])
        for slot, user, task in zip(trace.slot, trace.user, trace.task, strict=True)
    }
