"""Groups of players that could share a channel, and the linear programme that picks among them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from fastmec._kernels.optimum.group_packing import group_keys, take_disjoint
from fastmec._kernels.optimum.pricing import Found
from fastmec._kernels.support.arrays import Bools, Floats, Int32s, Int64s

WHOLE = 1e-6  # an amount this near to 0 or 1 is not a fraction
_LARGEST_SAVING = 1e3  # as HiGHS sees it, whose tolerances are absolute
_MOST_FOR_SIMPLEX = 2000  # players; with more, the interior-point method is faster
_STEPS_A_ROW = 100  # several times what HiGHS takes


class Packing(NamedTuple):
    """The best that takes fractions of groups."""

    amounts: Floats  # by group
    prices: Floats  # by player
    channel_price: float
    saving: float
    ceiling: float  # no whole packing of the pool's groups saves more, whatever HiGHS's errors


class Pool(NamedTuple):
    members: csc_array  # (player, group)
    savings: Floats

    @classmethod
    def of(cls, found: Found, players: int) -> "Pool":
        entries = np.ones(len(found.members)), found.members, found.starts
        return cls(csc_array(entries, (players, len(found.savings))), found.savings)

    @classmethod
    def from_channels(cls, channel: Int32s, savings: Floats) -> "Pool":
        """Given each player's channel, and the saving on each channel from 1."""
        players = np.flatnonzero(channel).astype(np.int32)  # as the kernels take them
        entries = np.ones(len(players)), (players, channel[players] - 1)
        pool = cls(csc_array(entries, (len(channel), len(savings))), savings)
        return pool.only(np.flatnonzero(savings > 0))

    def channels(self) -> Int32s:
        """By player, for disjoint groups: 0, or the number of its group from 1."""
        return (self.members @ np.arange(1, len(self.savings) + 1)).astype(np.int32)

    def covered(self) -> Bools:
        return np.bincount(self.members.indices, minlength=self.members.shape[0]) > 0

    def leaders(self) -> Int32s:
        return np.minimum.reduceat(self.members.indices, self.members.indptr[:-1])

    def components(self) -> Int32s:
        """By player, a number that it shares with all to whom a chain of groups joins it."""
        return connected_components(self.members @ self.members.T, directed=False)[1]

    def values(self, prices: Floats) -> Floats:
        """Each group's saving, less its members' prices."""
        return self.savings - prices @ self.members

    def only(self, groups: Int64s) -> "Pool":
        return Pool(self.members[:, groups], self.savings[groups])

    def joined(self, other: "Pool") -> "Pool":
        """With those of the other's groups that are new, after its own."""
        mine, theirs = self.members, other.members
        starts = np.concatenate([mine.indptr, theirs.indptr[1:] + mine.nnz], dtype=np.int32)
        members = np.concatenate([mine.indices, theirs.indices], dtype=np.int32)
        savings = np.concatenate([self.savings, other.savings])
        first = np.unique(group_keys(starts, members), return_index=True)[1]
        return Pool.of(Found(starts, members, savings), mine.shape[0]).only(np.sort(first))

    def or_better(self, other: "Pool") -> "Pool":
        return other if other.savings.sum() > self.savings.sum() else self

    def by_amount(self, packing: Packing) -> Int64s:
        """The groups by falling amount, and then by falling value."""
        return np.lexsort((-self.values(packing.prices), -packing.amounts.round(6)))

    def disjoint(self, order: Int64s, most: int) -> "Pool":
        """In this order, up to `most` groups that have no member of an earlier one."""
        starts, members = self.members.indptr, self.members.indices
        return self.only(take_disjoint(starts, members, order, self.members.shape[0], most))

    def pack(
        self, channels: int, prices: Floats, channel_price: float, odd_sets: csr_array | None = None
    ) -> Packing | None:
        """Solve the linear programme, starting from these prices. None if HiGHS gives up.

        `odd_sets` is (set, player). A set of 2k + 1 players holds at most k disjoint pairs, which
        the programme would otherwise overlook.
        """
        if not len(self.savings):
            return Packing(self.savings, np.zeros_like(prices), 0.0, 0.0, 0.0)
        (players, groups), scale = self.members.shape, _LARGEST_SAVING / self.savings.max()
        rows, limits = self._constraints(channels, odd_sets)
        start = np.concatenate([prices, np.zeros(len(limits) - players - 1), [channel_price]])
        # SciPy takes no first basis. Moving the prices into the objective starts the dual simplex
        # from them all the same, and of the many prices that are optimal it ends at some nearby.
        result = linprog(
            scale * np.append(start @ rows - self.savings, start),
            A_eq=hstack([rows, eye_array(len(limits))]),
            b_eq=limits,
            # The upper bounds never bind, but spare the dual simplex a slow first phase.
            bounds=np.outer(np.append(np.ones(groups), limits) + 1, [0, 1]),
            method="highs-ds" if players <= _MOST_FOR_SIMPLEX else "highs-ipm",
            options={
                "presolve": False,
                "maxiter": _STEPS_A_ROW * len(limits),
                "simplex_dual_edge_weight_strategy": "devex",
            },
        )
        if not result.success:
            return None
        amounts, ends = result.x[:groups], np.maximum(start - result.eqlin.marginals / scale, 0.0)
        ceiling = (ends * limits).sum() + np.maximum(self.savings - ends @ rows, 0.0).sum()
        saving = float((amounts * self.savings).sum())
        return Packing(amounts, ends[:players], float(ends[-1]), saving, float(ceiling))

    def overfull_sets(self, amounts: Floats) -> csr_array:
        """Odd sets that hold too many pairs, among those which fractions of groups join up."""
        label = self.only(np.flatnonzero((amounts > WHOLE) & (amounts < 1 - WHOLE))).components()
        sets = csr_array((np.ones(len(label)), (label, np.arange(len(label)))))
        sets = sets[np.flatnonzero(np.bincount(label) > 2)]
        excess = self._pairs_within(sets) @ amounts - sets.sum(axis=1) // 2
        return sets[np.flatnonzero(excess > 0.01)]

    def _constraints(self, channels: int, odd_sets: csr_array | None) -> tuple[csc_array, Floats]:
        """A row for each player, each odd set and then the channels; and the rows' limits."""
        rows, limits = [self.members], [np.ones(self.members.shape[0])]
        if odd_sets is not None:
            rows.append(self._pairs_within(odd_sets))
            limits.append(odd_sets.sum(axis=1) // 2)
        rows.append(csc_array(np.ones((1, len(self.savings)))))
        return vstack(rows, "csc"), np.concatenate([*limits, [channels]])

    def _pairs_within(self, sets: csr_array) -> csc_array:
        pairs = csc_array(sets @ self.members)
        pairs.data //= 2
        pairs.eliminate_zeros()
        return pairs
