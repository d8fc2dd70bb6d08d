"""From the software that a policy wants to the software that the server holds."""

from typing import NamedTuple

import numpy as np

from fastmec._kernels.support.arrays import Bools, Int32s, Int64s
from fastmec._kernels.support.jit import inline, lean_kernel

_SPAN = 256  # tasks that are skipped together if none of them is new


class Backhaul(NamedTuple):
    """One cache and the link that fills it. A task is cached once no byte of it is missing."""

    bytes_a_slot: int
    period: int  # a new wanted set is taken only for slots that are multiples of this
    sizes: Int64s  # by task
    wanted: Bools  # by task
    held: Bools  # by task
    missing: Int64s  # by task; valid for the tasks in the queue
    queue: Int32s  # its length, then the tasks wanted but not held, oldest wish first


class Backhauls(NamedTuple):
    """Each cell's `Backhaul`, along a first axis."""

    bytes_a_slot: Int64s
    period: int
    sizes: Int64s
    wanted: Bools
    held: Bools
    missing: Int64s
    queue: Int32s


@inline
def link_of_cell(links: Backhauls, cell: int) -> Backhaul:
    own = links.wanted[cell], links.held[cell], links.missing[cell], links.queue[cell]
    return Backhaul(links.bytes_a_slot[cell], links.period, links.sizes, *own)


@lean_kernel
def load_rows(links: Backhauls, first: int, wishes: Bools, held: Bools, fetched: Int64s) -> int:
    """For consecutive slots, given the wishes (row, cell, task): what is held, and the bytes
    carried (row, cell). Returns the number of loads still under way.
    """
    loading = 0
    for cell in range(len(links.held)):
        link = link_of_cell(links, cell)
        for row in range(len(wishes)):
            fetched[row, cell] = load_slot(link, first + row, wishes[row, cell])
            now = held[row, cell]
            for task in range(len(now)):
                now[task] = link.held[task]
        loading += link.queue[0]
    return loading


@inline
def load_slot(link: Backhaul, slot: int, wish: Bools) -> int:
    """Bring the cache to what it holds during `slot`. Returns the bytes carried for that."""
    if slot % link.period == 0:
        _take_wish(link, wish)
    queue, room, kept = link.queue[1:], link.bytes_a_slot, 0
    for place in range(link.queue[0]):
        task = np.uint32(queue[place])
        carried = min(room, link.missing[task])
        room -= carried
        link.missing[task] -= carried
        link.held[task] = link.missing[task] == 0
        queue[kept] = task
        kept += not link.held[task]
    link.queue[0] = kept
    return link.bytes_a_slot - room


@inline
def _take_wish(link: Backhaul, wish: Bools) -> None:
    queue, wanted, held, kept = link.queue[1:], link.wanted, link.held, 0
    for place in range(link.queue[0]):
        queue[kept] = queue[place]
        kept += wish[queue[place]]
    older = kept
    for start in range(0, len(wish), _SPAN):
        stop, added = min(start + _SPAN, len(wish)), False
        for task in range(np.uint64(start), np.uint64(stop)):
            added |= wish[task] & (not wanted[task])
        for task in range(np.uint64(start), np.uint64(stop if added else start)):
            queue[np.uint64(kept)] = task
            kept += wish[task] & (not wanted[task])
    for task in range(len(wish)):
        wanted[task], held[task] = wish[task], held[task] & wish[task]
    for place in range(older, kept):
        link.missing[queue[place]] = link.sizes[queue[place]]
    link.queue[0] = kept
