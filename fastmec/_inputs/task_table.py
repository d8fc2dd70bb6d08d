"""A task table: name, input size, software size, cycles and deadline."""

import polars as pl

from fastmec._inputs.attributes import Attributes, arrange, read_values
from fastmec._inputs.trace_columns import TASK_HEADERS
from fastmec._scenario import limits
from fastmec._scenario.tables import TaskTableSettings
from fastmec._tables.columns import Role
from fastmec._tables.table import Report, Table

_ROLES = (
    Role("name", f"{TASK_HEADERS} 名称", "id job image key label tasktype"),
    Role(
        "input_size",
        "input inputdata inputdatasize taskinput datasize upload uploadsize payload payloadsize "
        "requestsize 输入 输入大小",
        "data",
        limits.INPUT_SIZE,
    ),
    Role(
        "software_size",
        "software tasksoftware programsize codesize imagesize modelsize appsize packagesize "
        "binarysize 软件 软件大小",
        "size filesize code 大小",
        limits.SOFTWARE_SIZE,
    ),
    Role(
        "cycles",
        "cycle cpucycles taskcycles megacycles gigacycles mcycles gcycles 周期",
        "cpu workload load work computation compute 计算量",
        limits.CYCLES,
    ),
    Role("deadline", "taskdeadline", "", limits.DURATION),
)
_VALUES = "input_size", "software_size", "cycles"


def read_task_table(
    settings: TaskTableSettings, wanted: pl.Series | None, report: Report
) -> Attributes:
    table = Table(settings, _ROLES, report)
    # Few tables have deadlines, so their absence is worth no note.
    keys = (*_VALUES, "deadline") if "deadline" in table.headers else _VALUES
    return arrange(table, read_values(table, keys), keys, wanted)
