# SPDX-License-Identifier: GPL-2.0-only
"""Results as Markdown tables, aligned so that they also read well in a terminal."""

from itertools import groupby
from typing import Optional

from plan import JOBS, SUITES
from results import Row

HEADINGS = ["Rig", "Case", "Job", "Contender", "Median", "Range", "x RAID55", "Read", "Written"]
TEXT_COLUMNS = 4
LEGEND = ("Range is the lowest and highest run. Read and Written are member bytes per byte.\n"
          "md is shown at the better of plain and tuned (group_thread_cnt 2, skip_copy).\n")


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def ratio(value: Optional[float]) -> str:
    return "" if value is None else f"{value:.2f}"


def cells(row: Row, first: bool) -> list[str]:
    contest = [row.rig, row.case, JOBS[row.job].title] if first else ["", "", ""]
    return [*contest, row.contender + ", tuned" * row.tuned, f"{figure(row.median)} {row.unit}",
            f"{figure(min(row.samples))} - {figure(max(row.samples))}",
            ratio(row.versus_raid55), ratio(row.read_per_byte), ratio(row.written_per_byte)]


def aligned(column: list[str], is_text: bool) -> list[str]:
    width = max(3, *map(len, column))
    heading, *body = (cell.ljust(width) if is_text else cell.rjust(width) for cell in column)
    return [heading, "-" * (width - 1) + ("-" if is_text else ":"), *body]


def suite_table(rows: list[Row]) -> str:
    body = [cells(row, index == 0) for _, contest in groupby(rows, lambda row: row.contest)
            for index, row in enumerate(contest)]
    columns = [aligned(list(column), index < TEXT_COLUMNS)
               for index, column in enumerate(zip(HEADINGS, *body)) if any(column[1:])]
    return "".join(f"| {' | '.join(line)} |\n" for line in zip(*columns))


def render(rows: list[Row]) -> str:
    sections = [f"## {SUITES[suite].title}\n\n{suite_table(list(members))}"
                for suite, members in groupby(rows, lambda row: row.suite)]
    return "\n".join([*sections, LEGEND])
