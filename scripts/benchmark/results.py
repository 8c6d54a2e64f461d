# SPDX-License-Identifier: GPL-2.0-only
"""Reduces raw measurements to one row for each contender and job."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any, Optional

from plan import BASELINE, JOBS, SUITES, Visit
from runner import visit_dir

MIB = 1 << 20


@dataclass(frozen=True)
class Sample:
    value: float
    read_per_byte: Optional[float] = None
    written_per_byte: Optional[float] = None


@dataclass(frozen=True)
class Row:
    """For md, the better of plain and tuned; the loser's median is other_variant."""

    suite: str
    rig: str
    case: str
    job: str
    contender: str
    tuned: bool
    unit: str
    samples: list[float]
    median: float
    read_per_byte: Optional[float]
    written_per_byte: Optional[float]
    other_variant: Optional[float] = None
    versus_raid55: Optional[float] = None

    @property
    def contest(self) -> tuple[str, str, str, str]:
        return self.suite, self.rig, self.case, self.job


def member_bytes(diskstats: Path, members: list[str]) -> tuple[int, int]:
    lines = [line.split() for line in diskstats.read_text().splitlines()]
    ours = [fields for fields in lines if f"{fields[0]}:{fields[1]}" in members]
    return sum(int(f[5]) for f in ours) * 512, sum(int(f[9]) for f in ours) * 512


def fio_totals(report: Path, job: str) -> Any:
    """Of the reads or the writes. fio announces its hooks before the JSON begins."""
    text = report.read_text()
    entry = next(j for j in json.loads(text[text.index("{"):])["jobs"] if j["jobname"] == job)
    return max(entry["read"], entry["write"], key=lambda totals: int(totals["io_bytes"]))


def read_sample(directory: Path, job: str, slowdown: int) -> Sample:
    if job == "memory":
        return Sample(int((directory / "memory.bytes").read_text()) / MIB)
    if JOBS[job].fio:
        totals = fio_totals(directory / "fio.json", job)
        size, requests, seconds = totals["io_bytes"], totals["total_ios"], totals["runtime"] / 1000
    else:
        size, microseconds = map(int, (directory / f"{job}.timed").read_text().split())
        requests, seconds = 0, microseconds / 1e6
    members = (directory / "members").read_text().split()
    before = member_bytes(directory / f"{job}.prerun.txt", members)
    after = member_bytes(directory / f"{job}.postrun.txt", members)
    if job == "latency":
        value = totals["clat_ns"]["percentile"]["99.000000"] / 1e6 / slowdown
    elif job == "loneread":
        value = totals["lat_ns"]["mean"] / 1e6 / slowdown
    else:
        value = (requests if JOBS[job].unit == "IOPS" else size / MIB) * slowdown / seconds
    return Sample(value, (after[0] - before[0]) / size, (after[1] - before[1]) / size)


def median_of(values: list[Optional[float]]) -> Optional[float]:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def make_row(visit: Visit, job: str, samples: list[Sample]) -> Row:
    values = [sample.value for sample in samples]
    return Row(visit.suite, visit.rig, visit.case, job, visit.contender, visit.tuned,
               JOBS[job].unit, values, median(values),
               median_of([sample.read_per_byte for sample in samples]),
               median_of([sample.written_per_byte for sample in samples]))


def best_variant(variants: list[Row]) -> Row:
    best, *others = sorted(variants, key=lambda row: -row.median)
    return replace(best, other_variant=others[0].median) if others else best


def compare(contest: list[Row]) -> list[Row]:
    baseline = next((row.median for row in contest if row.contender == BASELINE), None)
    if not baseline:
        return contest
    return [replace(row, versus_raid55=row.median / baseline) for row in contest]


def collect(output: Path, plan: list[Visit]) -> list[Row]:
    """Visits that did not finish are left out."""
    samples: dict[tuple[Visit, str], list[Sample]] = defaultdict(list)
    for number, visit in enumerate(plan):
        directory = visit_dir(output, number)
        if (directory / "finished").exists():
            for job in visit.jobs:
                samples[visit, job].append(read_sample(directory, job, visit.slowdown))

    contests: dict[tuple[str, ...], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for (visit, job), values in samples.items():
        row = make_row(visit, job, values)
        contests[row.contest][row.contender].append(row)

    rows = [row for contest in contests.values()
            for row in compare([best_variant(variants) for variants in contest.values()])]
    return sorted(rows, key=lambda row: list(SUITES).index(row.suite))
