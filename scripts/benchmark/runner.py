# SPDX-License-Identifier: GPL-2.0-only
"""Writes a plan out for the measuring script, and runs that in a guest or here."""

import math
import shlex
import subprocess
from pathlib import Path

from plan import JOBS, ZFS, Visit

HERE = Path(__file__).resolve().parent
MEASURE = HERE / "measure"
SPARE_MEMORY_MIB = 1536
ROTATING_MIB_PER_SECOND = 300


def visit_dir(output: Path, number: int) -> Path:
    return output / "raw" / f"{number:04}"


def fio_jobs(visit: Visit, seconds: float) -> str:
    """What a rotating disk has only cached is not yet written, so its jobs end with a flush."""
    milliseconds = round(seconds * 1000 * visit.slowdown)
    lines = ["[global]", "filename=${VOLUME}", "ioengine=libaio", "direct=1", "thread",
             "time_based", "randrepeat=0", "norandommap",
             "random_generator=tausworthe64", "disk_util=0", "invalidate=0",
             "exec_prerun=cat /proc/diskstats", "exec_postrun=cat /proc/diskstats"]
    place = f"offset={visit.offset_mib}m"
    # Only so much of a zvol is filled, and its cache would absorb a second pass.
    if visit.contender == ZFS:
        place += f" size={visit.file_mib}m time_based=0"
    for name in visit.jobs:
        if JOBS[name].fio:
            stripe = visit.chunk_kib * visit.data_members
            options = JOBS[name].fio.format(stripe=stripe, gap=stripe - 4, depth=visit.depth,
                                            place=place,
                                            drain=f"end_fsync={int(visit.slowdown > 1)}")
            runtime = milliseconds * (visit.stretch if "write" in options else 1)
            lines += [f"[{name}]", "stonewall", f"runtime={runtime}ms", *options.split()]
            lines += ["gtod_reduce=1"] * (JOBS[name].unit != "ms")
    return "\n".join(lines) + "\n"


def settings(visit: Visit, mesh_options: str) -> str:
    words = [visit.suite, visit.rig, visit.case, visit.contender, "tuned" * visit.tuned]
    values = {
        "title": " ".join(filter(None, words)),
        "rig": visit.rig,
        "shape": visit.shape,
        "member_count": visit.members,
        "data_members": visit.data_members,
        "member_mib": visit.member_mib,
        "data_mib": visit.data_mib,
        "skip_mib": visit.skip_mib,
        "chunk_kib": visit.chunk_kib,
        "contender": visit.contender,
        "tuned": int(visit.tuned),
        "format_option": "" if visit.unused else "nosync",
        "layout": visit.layout,
        "failed": " ".join(map(str, visit.failed)),
        "slowdown": visit.slowdown,
        "offset_mib": visit.offset_mib,
        "file_mib": visit.file_mib,
        "upkeep": visit.upkeep,
        "cpus": visit.cpus,
        "delay_ms": visit.delay_ms,
        "mesh_options": f"{visit.mesh_options} {mesh_options}",
        "jobs": "fio" if JOBS[visit.jobs[0]].fio else " ".join(visit.jobs),
    }
    return "".join(f"{key}={shlex.quote(str(value))}\n" for key, value in values.items())


def write_plan(output: Path, plan: list[Visit], seconds: float, mesh_options: str) -> None:
    for number, visit in enumerate(plan):
        directory = visit_dir(output, number)
        directory.mkdir(parents=True)
        (directory / "settings").write_text(settings(visit, mesh_options))
        (directory / "jobs.fio").write_text(fio_jobs(visit, seconds))


def stored_mib(visit: Visit, seconds: float) -> int:
    """The most that the members come to hold."""
    if visit.rig == "rotating":
        return visit.members * math.ceil(ROTATING_MIB_PER_SECOND * seconds * visit.stretch + 256)
    if visit.rig == "slow":
        return visit.members * min(visit.member_mib, 2 * visit.data_mib)
    return visit.members * visit.member_mib if visit.rig == "ram" else 1024


def run_in_guest(output: Path, plan: list[Visit], kernel: str, seconds: float) -> int:
    memory = max(stored_mib(visit, seconds) for visit in plan) + SPARE_MEMORY_MIB
    command = [str(HERE.parent / "vm"), "--kernel", kernel, "--results", str(output),
               "--mem", str(memory), "--log", str(output / "kernel.log"),
               "--without", "rig", "--without", "tool"]
    if any(visit.rig == "rotating" for visit in plan):
        command += ["--with", "platter"]
    if any(visit.contender == ZFS for visit in plan):
        command += ["--with", "zfs"]
    if not any(visit.contender.startswith("mesh-") for visit in plan):
        command += ["--without", "module"]
    return subprocess.call([*command, "--", str(MEASURE), "/results"])


def run_on_disks(output: Path, disks: list[str]) -> int:
    return subprocess.call([str(MEASURE), str(output), *(str(Path(d).resolve()) for d in disks)])
