"""Plans a cache over the coming slots, and finds how far to look.

Each strategy is a horizon, and a margin that prices loading beyond `fetch_price`. In a sample of
the cells it runs a trial cache of its own, which is scored on the requests that come. The best
strategy so far plans every cell's real cache. The last is `static`'s, which the others must beat.

Where sites forward, each plans in turn for the requests that it alone would serve.
"""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.caches.backhaul import Backhaul, load_slot
from fastmec._kernels.caches.keeping import next_rent, worth_of_keeping
from fastmec._kernels.caches.large_knapsack import Search
from fastmec._kernels.caches.reloading import bytes_lacking, repack, slots_waiting, value_by_history
from fastmec._kernels.placement.coverage import Coverage, add_up, add_up_paths, hold_only
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s
from fastmec._kernels.support.jit import kernel, lean

STEPS = 8  # slots predicted one by one; later ones return towards the mean
_MOST_PERSISTENCE = 0.98
_LEAD_KEPT = 0.9995  # each slot
_DOUBT = 1.0  # standard deviations taken off a lead


class Rules(NamedTuple):
    """What stays the same from slot to slot."""

    bytes_a_slot: Int64s  # by cell
    period: int
    sizes: Int64s
    capacity: Int64s  # by cell
    kinds: Int32s  # by cell; cells of one kind agree on what a hit saves
    search: Search
    fetch_price: float
    weight_from: Floats  # (strategy, slots ahead) the discounts of that slot and all later ones
    margins: Floats  # (strategy) the share of its value that a task forfeits for a whole load
    keeping: bool  # the first strategy adds `worth_of_keeping` to a horizon of one slot


class Plans(NamedTuple):
    """What a `Backhaul` has is here by cache: the samples' trials, then the cells' own."""

    wanted: Bools
    held: Bools
    missing: Int64s
    queue: Int32s
    charges: Floats  # (cache) the price of the bytes fetched for the coming slot
    leads: Floats  # (strategy) cost saved beyond `static`'s, with old slots fading
    variances: Floats  # (strategy) of the leads
    totals: Floats  # (cell, task) requests so far
    rent: Floats  # (cell) of a byte for a slot, for `worth_of_keeping`
    first_trial: Int32s  # (cell) the first of its trial caches; -1 if it is not in the sample


@kernel  # it returns arrays, so it must count references
def link_of(rules: Rules, plans: Plans, cell: int, cache: int) -> Backhaul:
    own = plans.wanted[cache], plans.held[cache], plans.missing[cache], plans.queue[cache]
    return Backhaul(rules.bytes_a_slot[cell], rules.period, rules.sizes, *own)


@kernel
def plan_rows(
    rules: Rules,
    plans: Plans,
    coverage: Coverage,
    first: int,
    counts: Int32s,
    start: int,
    paths: Floats,
    worth: Floats,
    caches: Bools,
) -> int:
    """Fill `caches` (row, cell, task) with the wish after each row. Returns the inexact packings.

    `counts` (row, cell, task + 1) are the requests that came, `paths` (row, cell, step, task) those
    expected to follow, and `worth` (row, kind, task) is what a hit saves. For a single row, `paths`
    and `caches` may be of only the cells from `start` on; the call for cell 0 must come first.

    `coverage` has no cells unless sites plan jointly. It then follows the wishes, and a call must
    be for all cells.
    """
    values, inexact, joint = np.empty(rules.sizes.size), 0, len(coverage.reach) > 0
    joint_totals, joint_path = np.empty(coverage.kept.size), np.empty((STEPS, coverage.kept.size))
    strategies, first_real = plans.leads.size, len(plans.held) - len(plans.totals)
    for row in range(len(counts)):
        slots = first + row + 1
        if start == 0:
            _score(rules, plans, coverage, counts[row], worth[row], values)
        leader, deciding = best_strategy(plans), slots % rules.period == 0
        for cell in range(start, start + paths.shape[1]):
            for task in range(values.size):
                plans.totals[cell, task] += counts[row, cell, task + 1]
        for cell in range(start, start + paths.shape[1]):
            wish, path = caches[row, cell - start], paths[row, cell - start]
            totals, own_worth = plans.totals[cell], worth[row, rules.kinds[cell]]
            if joint and deciding:
                add_up(coverage, cell, plans.totals, joint_totals)
                add_up_paths(coverage, cell, paths[row], values, joint_path)
                totals, path = joint_totals, joint_path
            fading = persistence(path, totals, slots) if deciding else 0.0
            first_trial = plans.first_trial[cell]
            for trial in range(0 if first_trial >= 0 else strategies, strategies + 1):
                real = trial == strategies
                cache = first_real + cell if real else first_trial + trial
                link, strategy = link_of(rules, plans, cell, cache), leader if real else trial
                if deciding:
                    past = slots, totals, plans.rent[cell]
                    appraise(rules, link, strategy, past, path, fading, own_worth, values)
                    optimal = repack(link, values, rules.capacity[cell], rules.search, wish)
                    inexact += real and not optimal
                    if rules.keeping and strategy == 0 and not (real and first_trial >= 0):
                        plans.rent[cell] = next_rent(plans.rent[cell], values, rules.sizes, wish)
                else:
                    for task in range(wish.size):
                        wish[task] = link.wanted[task]
                plans.charges[cache] = rules.fetch_price * load_slot(link, slots, wish)
            if joint and deciding:
                hold_only(coverage, cell, wish)
    return inexact


@lean
def _score(
    rules: Rules, plans: Plans, coverage: Coverage, counts: Int32s, worth: Floats, came: Floats
) -> None:
    """Book what each strategy's trial caches saved on a slot's requests. `came` is scratch."""
    last = plans.leads.size - 1
    for strategy in range(last):
        lead = 0.0
        for cell in range(len(counts)):
            if plans.first_trial[cell] < 0:
                continue
            trial, static = plans.first_trial[cell] + strategy, plans.first_trial[cell] + last
            lead += plans.charges[static] - plans.charges[trial]
            for task in range(came.size):
                came[task] = counts[cell, task + 1]
            if len(coverage.reach) > 0:
                add_up(coverage, cell, counts[:, 1:], came)
            for task in range(came.size):
                extra_hits = 1.0 * plans.held[trial, task] - 1.0 * plans.held[static, task]
                lead += extra_hits * came[task] * worth[rules.kinds[cell], task]
        plans.leads[strategy] = _LEAD_KEPT * plans.leads[strategy] + lead
        plans.variances[strategy] = _LEAD_KEPT**2 * plans.variances[strategy] + lead**2


@kernel
def best_strategy(plans: Plans) -> int:
    """The one with the greatest lead beyond doubt. Changing on a chance lead would cost loads."""
    best, most = plans.leads.size - 1, 0.0
    for strategy in range(plans.leads.size - 1):
        sure = plans.leads[strategy] - _DOUBT * np.sqrt(plans.variances[strategy])
        if sure > most:
            best, most = strategy, sure
    return best


@kernel
def persistence(path: Floats, totals: Floats, slots: int) -> float:
    """How much of a departure from the mean outlasts a slot, at the end of the path."""
    kept = before = 0.0
    for task in range(totals.size):
        mean = totals[task] / slots
        kept += (path[STEPS - 1, task] - mean) * (path[STEPS - 2, task] - mean)
        before += (path[STEPS - 2, task] - mean) ** 2
    return min(max(kept / before, 0.0), _MOST_PERSISTENCE) if before > 0 else 0.0


@kernel
def appraise(
    rules: Rules,
    link: Backhaul,
    strategy: int,
    past: tuple[int, Floats, float],
    path: Floats,
    fading: float,
    worth: Floats,
    values: Floats,
) -> None:
    """Fill `values`: each task's discounted saving once loaded, less the price of its loading.

    `past` has the number of slots so far, and the cell's `totals` and `rent`.
    """
    slots, totals, byte_rent = past
    if strategy == len(rules.margins):
        value_by_history(link, slots, totals, worth, rules.fetch_price, values)
        return
    weight_from, margin = rules.weight_from[strategy], rules.margins[strategy]
    tail, next_weight = weight_from[STEPS], weight_from[STEPS] - weight_from[STEPS + 1]
    # The share of the last step's departure from the mean that the slots after it keep.
    lasting = fading * next_weight / (tail - fading * (tail - next_weight)) if tail > 0 else 0.0
    for task in range(values.size):
        wait = int(min(slots_waiting(link, task, 0), weight_from.size - 1))
        later = lasting * path[STEPS - 1, task] + (1 - lasting) * totals[task] / slots
        requests = later * weight_from[max(wait, STEPS)]
        for step in range(wait, STEPS):
            requests += (weight_from[step] - weight_from[step + 1]) * path[step, task]
        lacking = bytes_lacking(link, task)
        forfeit = margin * lacking / max(link.sizes[task], 1)
        values[task] = requests * worth[task] * (1 - forfeit) - rules.fetch_price * lacking
    if rules.keeping and strategy == 0:
        for task in range(values.size):
            rent, price = byte_rent * link.sizes[task], rules.fetch_price * link.sizes[task]
            values[task] += worth_of_keeping(
                path, task, totals[task] / slots, worth[task], rent, price
            )
