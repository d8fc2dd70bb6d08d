"""What is shown of a run or a sweep, alike in a terminal and a notebook."""

from fastmec._analysis import sweep_result as sweeps
from fastmec._analysis.baseline import Choice, find_baseline
from fastmec._analysis.cells import mean_handovers
from fastmec._analysis.idle_cache import idle_cache_note
from fastmec._analysis.learning import has_learned
from fastmec._analysis.result import Result, setting_of
from fastmec._analysis.summary_table import Row, delay_notes, summary_tables
from fastmec._display import Block, Title, printable
from fastmec._storage.sweep_table import SweepTable


def run_rows(result: Result, from_slot: int) -> list[Row]:
    return [{"policy": name, **row} for name, row in result.summary(from_slot).items()]


def run_blocks(result: Result, width: float, from_slot: int | None = None) -> list[Block]:
    """Over all slots and over the second half; or from a slot."""
    scenario, done, setting = result.scenario, result.slots_done, setting_of(result)
    partial = "" if result.complete else f"partial: {done:,} of "
    cells = f" in {scenario.cells:,} cells" * (scenario.cells > 1)
    blocks: list[Block] = [
        printable(
            f"{result.path or 'Run'}: {scenario.users:,} users{cells}, "
            f"{scenario.tasks:,} tasks, {partial}"
            f"{scenario.slots:,} slots; solver {scenario.solver}, seed {scenario.seed}"
        )
    ]
    first = from_slot or 0
    rows = run_rows(result, first)
    spans = {f"{'Slots' if first else 'Overall, slots'} {first}": rows} if done else {}
    if (half := done // 2) and from_slot is None:
        name = "After learning" if has_learned(result) else "Second half"
        spans[f"{name}, slots {half}"] = run_rows(result, half)
    for title, span in spans.items():
        blocks += [Title(f"{title}-{done - 1}"), *summary_tables(span, setting, {}, width)]
    if (handovers := mean_handovers(result, first)) is not None:
        blocks.append(f"Handovers: {handovers:,.2f} a slot")
    return [*blocks, *filter(None, [idle_cache_note(result)]), *delay_notes(rows, setting)]


def sweep_blocks(
    result: sweeps.SweepResult,
    width: float,
    from_slot: int | None = None,
    baseline: Choice | None = None,
) -> list[Block]:
    table = sweeps.table_of(result)
    rows, title = sweep_rows(table, from_slot, baseline)
    done = f"{'' if result.complete else 'partial: '}{result.runs_done:,} of {result.runs:,}"
    blocks: list[Block] = [
        printable(f"{result.path or 'Sweep'}: {done} runs done"),
        Title(title),
        *summary_tables(rows, table.setting, table.design.units, width),
    ]
    if table.design.points > 1 and _compares_nothing(table, rows[0]["baseline"]):
        key = table.design.dimensions[0]
        blocks.append(f"For savings with one policy, give a baseline such as {key}=VALUE.")
    return [*blocks, *delay_notes(rows, table.setting)]


def sweep_rows(
    table: SweepTable, from_slot: int | None, baseline: Choice | None
) -> tuple[list[Row], str]:
    """The summary and what it shows. No row has a saving if each is its own baseline."""
    first, against = sweeps.view(table, from_slot, baseline)
    rows = sweeps.summary_rows(table, first, against)
    spread = " ± 95% interval" * (len(table.design.seeds) > 1)
    seeds = f"{rows[0]['seeds']:,} " * (len({row["seeds"] for row in rows}) == 1)
    noun = "seed" if seeds == "1 " else "seeds"
    title = f"Mean{spread} of {seeds}{noun}, {sweeps.slots_text(table, first)}"
    if _compares_nothing(table, against):
        return [row | {"saving": None} for row in rows], title
    return rows, f"{title}; saving against {printable(against)}, paired by seed"


def _compares_nothing(table: SweepTable, baseline: str) -> bool:
    return find_baseline(table.design, baseline).is_trivial(table.design)
