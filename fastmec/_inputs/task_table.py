"""A task table: name, input size, software size and cycles."""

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
)
_VALUES = "input_size", "software_size", "cycles"


def read_task_table(
    settings: TaskTableSettings, wanted: pl.Series | None, report: Report
) -> Attributes:
    table = Table("task_table", settings, _ROLES, report)
    return arrange(table, read_values(table, _VALUES), _VALUES, wanted, limits.MAX_TASKS)
