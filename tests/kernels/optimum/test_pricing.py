import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmec._kernels.optimum.group_packing import group_keys, take_disjoint
from fastmec._kernels.optimum.pricing import BEST, BIDDER, LIST, SPREAD, find_groups
from fastmec._kernels.optimum.share_bound import share_prices
from tests.twins import groups as twin

NOISE, AMPLE = 1.0, (10**9, 10_000)


@st.composite
def markets(draw):
    """(bidders, prices, floor), from groups of one to groups of all."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = 10 - draw(st.integers(1, 9))
    bidders = np.empty(count, BIDDER)
    bidders["power"] = -np.sort(-np.exp(rng.normal(5, rng.choice([0, 0.3, 1, 6]), count)))
    bidders["weight"] = rng.uniform(0.2, 1, count) * rng.choice([0.02, 0.2, 1])
    bidders["weight"][rng.random(count) < 0.05] = 0  # nothing to send
    bidders["budget"] = rng.uniform(0.5, 6, count)
    bidders["reach"] = bidders["power"] * rng.uniform(0.5, 2, count) * rng.choice([1, 4, np.inf])
    prices = bidders["budget"] * rng.uniform(0, 1.1, count) * rng.choice([0, 0.5, 1])
    return bidders, prices, rng.choice([0.0, 1.0, 4.0])


def values_of(bidders, prices):
    groups = twin.all_groups(bidders, NOISE)
    return {group: saved - prices[list(group)].sum() for group, saved in groups.items()}


def listed(found, bidders):
    """Its groups, each checked to be legal and to save what it says."""
    groups = [tuple(sorted(each)) for each in np.split(found.members, found.starts[1:])[:-1]]
    assert found.savings == pytest.approx([twin.saving(bidders, NOISE, each) for each in groups])
    assert len(set(groups)) == len(groups)
    return groups


def useful(values, floor):
    """The groups over the floor that every member improves."""
    return {
        group
        for group, value in values.items()
        if value > floor + 1e-9 and all(value > values[part] + 1e-9 for part in twin.parts(group))
    }


@given(markets())
def test_listing_gives_every_group_that_all_its_members_improve(market):
    bidders, prices, floor = market
    found, _, _, complete = find_groups(bidders, NOISE, prices, floor, LIST, AMPLE)
    groups, values = listed(found, bidders), values_of(bidders, prices)
    assert complete
    assert useful(values, floor) <= set(groups)
    assert all(values[group] > floor - 1e-9 for group in groups)


@given(markets())
def test_pricing_finds_each_leaders_best_group(market):
    bidders, prices, floor = market
    found, ceilings, _, complete = find_groups(bidders, NOISE, prices, floor, BEST, AMPLE)
    values, best = values_of(bidders, prices), np.full(len(bidders), floor)
    for group in listed(found, bidders):
        best[group[0]] = values[group]
    assert complete
    assert ceilings == pytest.approx(best)
    assert all(values[group] <= best[group[0]] + 1e-9 for group in useful(values, floor))


@given(markets(), st.sampled_from([0, 20, 60]), st.sampled_from([0, 3, 1000]))
def test_ceilings_hold_when_work_or_room_runs_out(market, allowance, room):
    bidders, prices, floor = market
    values = values_of(bidders, prices)
    found, ceilings, _, _ = find_groups(bidders, NOISE, prices, floor, BEST, (allowance, room))
    listed(found, bidders)
    assert all(values[group] <= ceilings[group[0]] + 1e-9 for group in useful(values, floor))

    found, _, _, complete = find_groups(bidders, NOISE, prices, floor, LIST, (allowance, room))
    assert not complete or useful(values, floor) <= set(listed(found, bidders))


def test_rising_prices_spread_the_groups_over_more_players():
    bidders = np.array([(100 - n, 0.1, 2.0, 101.0) for n in range(8)], BIDDER)
    prices = np.array([1.5] * 6 + [1.0, 0.9])
    partners = {
        mode: {group[-1] for group in listed(found, bidders)[:6]}
        for mode in (BEST, SPREAD)
        for found in find_groups(bidders, NOISE, prices, 0.0, mode, AMPLE)[:1]
    }
    assert partners[BEST] == {7}
    assert partners[SPREAD] >= {6, 7}


@given(markets(), st.integers(1, 4))
def test_no_group_saves_more_than_the_shares_prices(market, channels):
    bidders, _, _ = market
    prices, channel_price = share_prices(bidders, NOISE, channels)
    assert prices.min() >= 0
    assert max(values_of(bidders, prices).values()) <= channel_price + 1e-9


def test_the_shares_bound_is_tight_for_like_players_who_fill_the_channels():
    bidders = np.array([(1e12, 0.1, 5.0, np.inf)] * 12, BIDDER)
    prices, channel_price = share_prices(bidders, NOISE, 3)
    optimum = 3 * twin.saving(bidders, NOISE, range(4))
    assert prices.sum() + 3 * channel_price == pytest.approx(optimum, rel=1e-6)


@given(
    st.lists(st.lists(st.integers(0, 7), min_size=1, max_size=3, unique=True)), st.integers(0, 5)
)
def test_lists_of_groups(groups, most):
    starts = np.cumsum([0, *map(len, groups)], dtype=np.int32)
    members = np.array([member for group in groups for member in group], np.int32)
    order = np.arange(len(groups))[::-1].copy()
    taken = take_disjoint(starts, members, order, 8, most)
    assert taken.tolist() == twin.take_disjoint(groups, order, most)
    keyed = set(zip(group_keys(starts, members), map(frozenset, groups), strict=True))
    assert len(keyed) == len({key for key, _ in keyed}) == len({group for _, group in keyed})
