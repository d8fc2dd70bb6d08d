"""The scenario's table that names a file of channel gains."""

from typing import Annotated

from fastmec._scenario.fields import File, Text, choice
from fastmec._scenario.tables import FileSettings


class GainSettings(FileSettings):
    """A channel gain for each slot and user, in place of path loss and fading. One cell only."""

    table = "gains"

    file: File | None = None
    """A .npy, .mat or HDF5 file, or a table."""
    dataset: Text | None = None
    """The array in a .mat or HDF5 file that has several."""
    rows: Annotated[str, choice("slots", "users")] | None = None
    """What the rows of the array are: "slots", as by default, or "users"."""
    unit: Annotated[str, choice("ratio", "db", "loss", "amplitude")] | None = None
    """A "ratio" of powers, as by default, or its root ("amplitude"); "dB"; or a "loss" in dB."""
    slot: Text | None = None
    """The column of slot numbers, in a table with a row for each slot and user."""
    user: Text | None = None
    """The column of users, in a table with a row for each slot and user."""
    gain: Text | None = None
    """The column of gains, in a table with a row for each slot and user."""
