"""The backhaul's three rules, on dicts."""


def load(wishes, sizes, bytes_a_slot, period):
    """For each slot's wish, a set of tasks: (tasks held, bytes carried, {task: bytes there})."""
    there = {}  # in the order in which the tasks came to be wanted
    for slot, wish in enumerate(wishes):
        if slot % period == 0:
            there = {task: size for task, size in there.items() if task in wish}
            there |= {task: 0 for task in sorted(wish) if task not in there}
        carried = 0
        for task in there:
            part = min(sizes[task] - there[task], bytes_a_slot - carried)
            there[task] += part
            carried += part
        yield {task for task in there if there[task] == sizes[task]}, carried, dict(there)
