"""One movement file, or a folder of them, each in the format that its contents show."""

import dataclasses
import glob
import hashlib
import itertools
import os
import re
from pathlib import Path

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.positions import Placements
from fastmec._inputs.tracks import ns2, sumo
from fastmec._inputs.tracks.rows import head_of, read_rows, shape
from fastmec._inputs.tracks.types import Tracks
from fastmec._memory import memory_available
from fastmec._scenario.city_tables import MovementSettings
from fastmec._scenario.frames import Frame
from fastmec._tables.columns import quoted
from fastmec._tables.encoding import to_utf8
from fastmec._tables.source import check_memory, read_source
from fastmec._tables.table import Report

_NOT_DATA = re.compile(
    r"(^|/)([.~]|(readme|licen[cs]e|thumbs|desktop)\b[^/]*$)"
    r"|\.(md|h5|lock|toml|py|shx|dbf|prj|cpg|qix|qmd|sb[nx]|shp\.xml)$",
    re.I,
)


def read_tracks(settings: MovementSettings, options: Placements, report: Report) -> Tracks:
    path = settings.file
    assert path is not None
    is_pattern = isinstance(path, Path) and re.search(r"[*?]", str(path)) and not path.exists()
    if isinstance(path, Frame) or not (is_pattern or path.is_dir()):
        data, report.hashes["movement"] = read_source(path)
        user = "user" if isinstance(path, Frame) else _user(path, path.name, report)
        return _read_file(settings, data, pl.Series([user]), options, report)
    folder, names = _listed(path, report)
    available = memory_available()
    sources = {name: read_source(folder / name, available) for name in names}
    texts = {name: data for name, (data, _) in sources.items() if data.strip()}
    if not texts:
        raise InputError(f"{path} has no file of movement; a pattern such as **/*.csv looks deeper")
    parts, literal = dict[str, Tracks](), set(path.parts)

    def read(group: list[str], top: int) -> None:
        """As one text, since opening a table takes 10 ms; failing that, in smaller groups."""
        matched = ("/".join(p for p in name.split("/") if p not in literal) for name in group)
        pairs, found = zip(group, matched, strict=True), Report(report.as_released)
        users = pl.Series([_user(folder / file, match or file, report) for file, match in pairs])
        data, update = texts[group[0]], dict[str, object](file=folder / group[0])
        if len(group) > 1:
            bodies = [texts[name].split(b"\n", top)[-1].rstrip(b"\r\n") for name in group]
            users = users.gather(np.repeat(range(len(group)), [b.count(b"\n") + 1 for b in bodies]))
            data, update = b"\n".join(data.split(b"\n", top)[:top] + bodies), {"on_bad": "error"}
        try:
            check_memory(path, len(data))
            tracks = _read_file(settings.model_copy(update=update), data, users, options, found)
        except InputError:
            if len(group) == 1:
                raise
            for part in np.array_split(group, min(len(group), 8)):
                read(part.tolist(), top)
        else:
            report.notes += [] if parts else found.notes  # The first's notes stand for all.
            report.counts.update(found.counts)
            if ns2.MARK.search(head_of(data)):  # Each ns-2 file numbers its nodes from 0.
                nodes = tracks.users
                own = f"{users[0]}/" + nodes if nodes.n_unique() > 1 else users[[0] * len(nodes)]
                tracks = tracks._replace(users=own)
            parts[group[0]] = tracks

    for (top, _), group in itertools.groupby(texts, lambda n: _header(texts[n], settings, report)):
        read(list(group), top)
    hashes = "".join(f"{name}/{sources[name][1]}" for name in texts)
    report.hashes["movement"] = hashlib.sha256(hashes.encode(errors="replace")).hexdigest()
    empty = quoted([name for name in names if name not in texts])
    report.notes.append(f"{path.name}: {len(texts):,} files{empty and f'; empty: {empty}'}")
    return _together(folder, parts)


def _listed(path: Path, report: Report) -> tuple[Path, list[str]]:
    """The folder that holds them all, and the names of the files of data below it."""
    folder = next(each for each in (path, *path.parents) if each.is_dir())
    pattern = "*" if folder == path else path.relative_to(folder).as_posix()
    if folder == path and any(any(path.glob(f"{up}Trajectory/*.plt")) for up in ("", "*/", "*/*/")):
        pattern = "**/*.plt"  # GeoLife's folders, which have labels.txt beside
    found = glob.glob(pattern, root_dir=folder, recursive=True, include_hidden=True)
    names = sorted(each.replace(os.sep, "/") for each in found)
    others = {each for each in names if _NOT_DATA.search(each) or os.path.isdir(f"{folder}/{each}")}
    if others:
        report.notes.append(f"{path.name}: not read: {quoted(sorted(others))}")
    return folder, [each for each in names if each not in others]


def _user(path: Path, name: str, report: Report) -> str:
    if name.endswith(".plt") and path.parent.name == "Trajectory" and not report.as_released:
        return path.parent.parent.name  # GeoLife's folders
    return os.path.splitext(re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", name))[0]


def _header(data: bytes, settings: MovementSettings, report: Report) -> tuple[int, object]:
    """How many lines are above the rows, and what tables in UTF-8 must share to be joined."""
    top, layout = shape(head := head_of(data), settings, report)
    other = re.match(r"\W*[<{]", head) or ns2.MARK.search(head) or b"\0" in data
    if other or "\ufffd" in data.decode(errors="replace") or data.rstrip().count(b"\n") < top:
        return 0, object()
    return top, layout or data.split(b"\n", top)[:top]


def _read_file(
    settings: MovementSettings, data: bytes, files: pl.Series, options: Placements, report: Report
) -> Tracks:
    path, head = settings.file, head_of(data)
    if not isinstance(path, Path) or not (sumo.MARK.match(head) or ns2.MARK.search(head)):
        return read_rows(settings, data, files, options, report)
    text, _ = to_utf8(data, settings)
    if sumo.MARK.match(head):
        kind = "SUMO's floating car data"
        tracks = sumo.read_sumo(path, text, bool(settings.latitude), report)
    else:
        kind, tracks = "an ns-2 movement file", ns2.read_ns2(path, text.decode())
    report.notes.append(f"{path.name}: read as {kind}, with {' and '.join(tracks.place)}")
    return tracks


def _together(folder: Path, parts: dict[str, Tracks]) -> Tracks:
    def kind(tracks: Tracks) -> str:
        numbers = "slot numbers" if tracks.times.unit == "slot" else "plain times"
        return f"{'dates' if tracks.times.dated else numbers}, {' and '.join(tracks.place)}"

    (first_file, first), every = next(iter(parts.items())), list(parts.values())
    for file, tracks in parts.items():
        if kind(tracks) != kind(first):
            raise InputError(
                f"{folder / file} has {kind(tracks)}, but {first_file} has {kind(first)}; name "
                "only files of one kind, as with movement.file=folder/*.csv"
            )
    return Tracks(
        pl.concat([each.users for each in every]),
        dataclasses.replace(first.times, ticks=pl.concat([each.times.ticks for each in every])),
        {key: np.concatenate([each.place[key] for each in every]) for key in first.place},
        np.concatenate([each.stays for each in every]),
        next((each.first_zero for each in every if each.first_zero), ""),
    )
