# SPDX-License-Identifier: GPL-2.0-only
"""Compares the mesh with md, in a guest or on real disks.

Writes results.json, results.md and chart.svg.
"""

import argparse
import json
import os
import re
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any, Iterable

import chart
import disks
import results
import runner
import table
from plan import CONTENDERS, JOBS, RIGS, SUITES, Selection, Visit, data_size, make_plan

EXAMPLES = """\
examples:
  scripts/bench
  scripts/bench --suite throughput --rig ram --job seqwrite --runs 3 \\
      --contender mesh-journal,raid55
  scripts/bench --rig rotating --contender mesh-journal,zfs
  scripts/bench --mesh 3x3 --disks /dev/sd[b-j]

The contenders zfs and raid55-ppl run only when they are named.
"""
GUEST_MEMBER_MIB = 192
DISK_MEMBER_MIB = 16384
SMALLEST_MEMBER_MIB = 64


def positive(word: str) -> int:
    if not word.isdecimal() or int(word) == 0:
        raise argparse.ArgumentTypeError(f"'{word}' is not a positive whole number")
    return int(word)


def shape(word: str) -> str:
    if not re.fullmatch(r"([3-9]|1\d)x([3-9]|1\d)", word):
        raise argparse.ArgumentTypeError(f"'{word}' is not ROWSxCOLUMNS with sides from 3 to 19")
    return word


def add_list(parser: argparse.ArgumentParser, option: str, choices: Iterable[str]) -> None:
    def names(word: str) -> list[str]:
        for name in word.split(","):
            if name not in choices:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(choices)}")
        return word.split(",")

    parser.add_argument(option, type=names, action="extend", default=[], metavar="A,B",
                        help=f"only these of: {', '.join(choices)}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__, epilog=EXAMPLES,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add_list(parser, "--suite", SUITES)
    add_list(parser, "--rig", RIGS)
    add_list(parser, "--job", JOBS)
    add_list(parser, "--contender", CONTENDERS)
    add = parser.add_argument
    add("--runs", type=positive, metavar="N",
        help="runs behind each median (3 where they differ much, else 1)")
    add("--seconds", type=float, default=1, metavar="S",
        help="length of one fio job (1); on the rotating rig it takes 10 or 20 times as long")
    add("--mesh", type=shape, default="4x4", metavar="RxC",
        help="the shape (4x4); the rotating rig is always 3x3")
    add("--chunk", type=int, default=64, choices=[4 << n for n in range(9)], metavar="KIB",
        help="the chunk size (64)")
    add("--member-size", type=positive, metavar="MIB",
        help=f"of each member ({GUEST_MEMBER_MIB}; of real disks the first {DISK_MEMBER_MIB})")
    add("--mesh-options", default="", metavar="WORDS", help="more options for the table line")
    add("--kernel", default="6.12", choices=("6.1", "6.12"), help="the guest's kernel (6.12)")
    add("--output", type=Path, metavar="DIR", help="a new directory (build/bench/DATE)")
    add("--disks", nargs="+", default=[], metavar="DEVICE",
        help="measure on this machine, and ERASE these disks")
    add("--erase", action="store_true", help="do not ask before erasing them")
    options = parser.parse_args()
    options.member_size = options.member_size or (
        DISK_MEMBER_MIB if options.disks else GUEST_MEMBER_MIB)
    if options.disks and options.rig:
        parser.error("--disks takes the place of --rig")
    if not 0.1 <= options.seconds <= 86400:
        parser.error("--seconds must be from 0.1 to 86400")
    if options.member_size < SMALLEST_MEMBER_MIB:
        parser.error(f"--member-size must be at least {SMALLEST_MEMBER_MIB}")
    return options


def plan_for(options: argparse.Namespace) -> list[Visit]:
    size = options.member_size
    base = Visit("", options.mesh, size, data_size(size), options.chunk)
    rigs = ["disks"] if options.disks else list(dict.fromkeys(options.rig))
    plan = make_plan(base, Selection(options.suite, rigs, options.job, options.contender,
                                     options.runs))
    if not plan:
        raise ValueError("no suite has that combination of rig, job and contender")
    if options.kernel != "6.12" and any(visit.rig == "rotating" for visit in plan):
        raise ValueError("the rotating rig needs kernel 6.12; choose others with --rig")
    return plan


def describe(options: argparse.Namespace, output: Path, most_runs: int) -> dict[str, Any]:
    keys = ("seconds", "mesh", "chunk", "member_size", "mesh_options", "disks")
    machine = dict(line.split("=", 1) for line in (output / "machine").read_text().splitlines())
    return {"date": time.strftime("%Y-%m-%d"), **machine, "runs": most_runs,
            **{key: getattr(options, key) for key in keys}}


def report(options: argparse.Namespace, output: Path, rows: list[results.Row]) -> None:
    setup = describe(options, output, max(len(row.samples) for row in rows))
    document = {"setup": setup, "results": [asdict(row) for row in rows]}
    tables = table.render(rows)
    (output / "results.json").write_text(json.dumps(document, indent=1) + "\n")
    (output / "results.md").write_text(tables)
    (output / "chart.svg").write_text(chart.render(rows))
    print(f"\n{tables}\nresults.json, results.md and chart.svg are in {output}")


def run(options: argparse.Namespace) -> int:
    plan = plan_for(options)
    if options.disks:
        disks.check(options.disks, max(visit.members for visit in plan), options.member_size)
        if not options.erase:
            disks.confirm(options.disks)
    default = Path(os.environ["MESHRAID_BUILD_DIR"], "bench", time.strftime("%Y%m%d-%H%M%S"))
    output = (options.output or default).resolve()
    if (output / "raw").exists():
        raise ValueError(f"{output} holds an earlier run; name another directory")
    runner.write_plan(output, plan, options.seconds, options.mesh_options)
    if options.disks:
        status = runner.run_on_disks(output, options.disks)
    else:
        status = runner.run_in_guest(output, plan, options.kernel, options.seconds)
    rows = results.collect(output, plan)
    if rows:
        report(options, output, rows)
    if status:
        raise ValueError("the benchmark stopped before its end")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(run(parse_options()))
    except (ValueError, OSError, EOFError) as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
