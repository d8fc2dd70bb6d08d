"""The legs between a user's rows, judged: jumps, impossible speeds and long gaps."""

import numpy as np
import polars as pl

from fastmec._errors import warn
from fastmec._inputs.types import Movement
from fastmec._kernels.support.arrays import Bools
from fastmec._scenario.city_tables import MovementSettings
from fastmec._tables.table import Report

_FASTEST = 350.0  # metres a second: no traffic is faster
_LONG_GAP = 300.0  # seconds


def judged(
    rows: pl.DataFrame, names: pl.Series, settings: MovementSettings, label: str, report: Report
) -> Movement:
    """`rows` has user, time in slots, x, y and stays, and is sorted by user and time."""
    row = pl.struct(pl.all())
    rows = rows.filter(row.ne_missing(row.shift()))  # A stray that is written twice would hide.
    user, time, x, y, stays = (column.to_numpy() for column in rows)
    seconds = np.where(np.diff(user) == 0, np.diff(time) * settings.window, np.nan).round(9)
    metres = np.hypot(np.diff(x), np.diff(y))
    # A stay's position is often its base station's, so the user has had the whole stay to move.
    to_move = seconds + np.where(np.roll(stays, 1) & ~stays, np.append(0, seconds), 0)[:-1]
    speed = metres / np.where(to_move > 0, to_move, np.nan)

    def tally(kind: str, legs: Bools) -> str:
        report.counts[f"movement_{kind}"], first = int(legs.sum()), int(legs.argmax())
        who = f"{len(np.unique(user[1:][legs])):,} of {len(names):,} users"
        where = f"{names[int(user[first])]!r:.60} after slot {time[first] // 1:,.0f}"
        return f"{label}: {kind.replace('_', ' ')}: {legs.sum():,}, of {who}, first {where}"

    if (fast := speed > _FASTEST).any():
        stray = np.append(fast, False) & np.append(False, fast)
        said = f"{tally('impossible_speeds', fast)}, up to {speed[fast].max():,.0f} m/s; "
        if not 0 < 2 * stray.sum() < len(stray):
            warn(f"{said}check the units of its positions, movement.time_unit and movement.user")
        elif settings.on_bad != "skip" or report.as_released:
            warn(f'{said}movement.on_bad = "skip" would drop {stray.sum():,} stray positions')
        else:
            report.counts["movement_strays"] += int(stray.sum())
            warn(f"{said}skipped {stray.sum():,} stray positions")
            return judged(rows.filter(~stray), names, settings, label, report)
    if (jumps := (metres > 0) & (to_move == 0)).any():
        warn(f"{tally('jumps', jumps)}, who is in two places at once; check movement.user")
    if (gaps := (seconds > (settings.longest_gap or _LONG_GAP)) & ~stays[:-1]).any():
        effect = "are absent" if settings.longest_gap else "stay active; see movement.longest_gap"
        longest = f"up to {seconds[gaps].max():,.0f} s"
        report.notes.append(f"{tally('long_gaps', gaps)}, {longest}, in which users {effect}")
    if settings.longest_gap:
        after = np.flatnonzero(gaps) + 1
        user, time = (np.insert(each, after, each[after - 1]) for each in (user, time))
        x, y = np.insert(x, after, np.nan), np.insert(y, after, np.nan)
    starts = np.searchsorted(user, np.arange(len(names) + 1)).astype(np.int64)
    return Movement(starts, time.copy(), x.copy(), y.copy())  # Polars' own are read-only.
