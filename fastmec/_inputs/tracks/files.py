"""One movement file, or a folder of them, each in the format that its contents show."""

import dataclasses
import hashlib
import re
from pathlib import Path

import numpy as np
import polars as pl

from fastmec._errors import InputError
from fastmec._inputs.positions import Placement
from fastmec._inputs.tracks import ns2, sumo
from fastmec._inputs.tracks.rows import read_rows
from fastmec._inputs.tracks.types import Tracks
from fastmec._scenario.city_tables import MovementSettings
from fastmec._scenario.frames import Frame
from fastmec._tables.columns import quoted
from fastmec._tables.encoding import to_utf8
from fastmec._tables.source import read_source
from fastmec._tables.table import Report

_HEAD_BYTES = 2**14
_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|thumbs|desktop)\b.*|.*\.(md|h5|lock|toml|py)", re.I
)


def read_tracks(
    settings: MovementSettings, options: tuple[Placement, Placement], report: Report
) -> Tracks:
    path = settings.file
    assert path is not None
    if isinstance(path, Frame):
        return read_rows(settings, read_source(path), "", "user", options, report)
    if not path.is_dir() and (path.exists() or not re.search(r"[*?]", path.name)):
        return _read_file(settings, read_source(path), options, report, alone=True)
    digest, parts, empty = hashlib.sha256(), dict[Path, Tracks](), []
    for file in _files(path, report):
        source = read_source(file)
        if not source[0].strip():
            empty.append(file.name)
            continue
        digest.update(f"{file.name}/{source[1]}".encode(errors="replace"))
        # The first file's notes stand for all.
        one, notes = settings.model_copy(update={"file": file}), Report() if parts else report
        parts[file] = _read_file(one, source, options, notes, alone=False)
    if not parts:
        raise InputError(f"{path} has no file of movement")
    report.hashes["movement"] = digest.hexdigest()
    left_out = f"; empty: {quoted(empty)}" if empty else ""
    report.notes.append(f"{path.name}: {len(parts):,} files{left_out}")
    return _together(parts)


def _files(path: Path, report: Report) -> list[Path]:
    try:
        found = sorted(path.iterdir() if path.is_dir() else path.parent.glob(path.name))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot list {path}: {error}") from None
    others = {each for each in found if each.is_dir() or _NOT_DATA.fullmatch(each.name)}
    if others:
        report.notes.append(
            f"{path.name}: not read: {quoted(sorted(each.name for each in others))}"
        )
    return [each for each in found if each not in others]


def _read_file(
    settings: MovementSettings,
    source: tuple[bytes, str],
    options: tuple[Placement, Placement],
    report: Report,
    alone: bool,
) -> Tracks:
    path, data = settings.file, source[0]
    assert isinstance(path, Path)
    name = Path(re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", path.name)).stem
    # The marks are ASCII, which this leaves whole in any encoding.
    head = data[:_HEAD_BYTES].decode("ascii", "ignore").replace("\0", "").replace("\r", "\n")
    is_xml = sumo.MARK.match(head)
    if not (is_xml or ns2.MARK.search(head)):
        return read_rows(settings, source, head, name, options, report)
    report.hashes["movement"] = source[1]
    text, _ = to_utf8(data, path, settings.encoding, "movement.encoding")
    if is_xml:
        kind = "SUMO's floating car data"
        tracks = sumo.read_sumo(path, text, bool(settings.latitude))
    else:
        kind, tracks = "an ns-2 movement file", ns2.read_ns2(path, text.decode())
    report.notes.append(f"{path.name}: read as {kind}, with {' and '.join(tracks.place)}")
    if alone or is_xml:
        return tracks
    # Each ns-2 file numbers its nodes from 0.
    several = tracks.users.n_unique() > 1
    users = f"{name}/" + tracks.users if several else pl.repeat(name, len(tracks.users), eager=True)
    return tracks._replace(users=users)


def _together(parts: dict[Path, Tracks]) -> Tracks:
    def kind(tracks: Tracks) -> str:
        times = "dates" if tracks.times.dated else "plain times"
        if tracks.times.unit == "slot":
            times = "slot numbers"
        return f"{times}, {' and '.join(tracks.place)}"

    (first_file, first), every = next(iter(parts.items())), list(parts.values())
    for file, tracks in parts.items():
        if kind(tracks) != kind(first):
            raise InputError(
                f"{file} has {kind(tracks)}, but {first_file.name} has {kind(first)}; name only "
                "files of one kind, as with movement.file=folder/*.csv"
            )
    return Tracks(
        pl.concat([each.users.alias("user") for each in every]),
        dataclasses.replace(
            first.times, ticks=pl.concat([each.times.ticks.alias("time") for each in every])
        ),
        {key: np.concatenate([each.place[key] for each in every]) for key in first.place},
        sum(each.dropped for each in every),
    )
