# SPDX-License-Identifier: GPL-2.0-only
"""What is measured, and in what order.

A visit builds one volume and runs some jobs on it. Each run visits every
contender once, so a slow minute on the host costs them all alike.
"""

import math
from dataclasses import dataclass, replace
from typing import Callable, Iterator, Optional

MESH = ("mesh-bitmap", "mesh-journal")
CHECKED = ("mesh-verify", "mesh-integrity")
BASELINE = "raid55"
ZFS = "zfs"
VOLUMES = (*MESH, BASELINE, "raid55-ppl", "raid6", "raid0")
CONTENDERS = (*VOLUMES, *CHECKED, "member", ZFS)
DEFAULT_CONTENDERS = (*MESH, *CHECKED, BASELINE, "raid6", "raid0", "member")
MAIN = (*MESH, BASELINE, "raid6")
TUNABLE = (BASELINE, "raid55-ppl", "raid6")
RIGS = ("rotating", "ram", "slow")

# On 3x3: one member, a second in another row and column, a third beside the first.
FAILURE_ORDER = (0, 4, 1)
REBUILD_MIB = {"rotating": 1024, "ram": 96, "slow": 96}
CHECKED_MIB = 256
NOISY_RUNS = 3
MIB_PER_GIB = 1 << 10
MIB_PER_TIB = 1 << 20
MIB_IN_20_TB = 20 * 10**12 >> 20


@dataclass(frozen=True)
class Job:
    title: str
    unit: str
    fio: str = ""


JOBS = {
    "randread": Job("4 KiB random read", "IOPS", "rw=randread bs=4k iodepth={depth}"),
    "seqread": Job("1 MiB sequential read", "MiB/s", "rw=read bs=1m iodepth=16 {place}"),
    "randwrite": Job("4 KiB random overwrite", "IOPS",
                     "rw=randwrite bs=4k iodepth={depth} {drain}"),
    "seqwrite": Job("1 MiB sequential overwrite", "MiB/s",
                    "rw=write bs=1m iodepth=16 {place} {drain}"),
    "striperead": Job("full-stripe random read", "MiB/s", "rw=randread bs={stripe}k iodepth=16"),
    "stripewrite": Job("full-stripe random write", "MiB/s",
                       "rw=randwrite bs={stripe}k iodepth=16 {drain}"),
    "fill": Job("1 MiB sequential write", "MiB/s",
                "rw=write bs=1m iodepth=16 time_based=0 {place} {drain}"),
    "fillalone": Job("1 MiB sequential write, one at a time", "MiB/s",
                     "rw=write bs=1m iodepth=1 time_based=0 {place} {drain}"),
    "firstwrite": Job("4 KiB write to each stripe", "IOPS",
                      "rw=write:{gap}k bs=4k iodepth={depth} time_based=0 {place} {drain}"),
    "append": Job("4 KiB append and fdatasync", "IOPS",
                  "rw=write bs=4k ioengine=psync fdatasync=1 time_based=0 {place}"),
    "latency": Job("99th-percentile 4 KiB read", "ms", "rw=randread bs=4k iodepth=16"),
    "loneread": Job("4 KiB random read, one at a time", "ms", "rw=randread bs=4k iodepth=1"),
    "ext4": Job("buffered write through ext4", "MiB/s"),
    "xfs": Job("buffered write through XFS", "MiB/s"),
    "rebuild": Job("rebuild of one member", "MiB/s"),
    "replace": Job("replacement of one member", "MiB/s"),
    "reshape": Job("reshape by one row, for each old data member", "MiB/s"),
    "memory": Job("memory held by the table", "MiB"),
}


@dataclass(frozen=True)
class Visit:
    """Besides RIGS there are disks, sparse (ram, never filled) and zero (keeps nothing)."""

    rig: str
    shape: str
    member_mib: int
    data_mib: int
    chunk_kib: int
    suite: str = ""
    case: str = ""
    contender: str = ""
    jobs: tuple[str, ...] = ()
    layout: str = "raid5"
    failed: tuple[int, ...] = ()
    cpus: int = 0
    tuned: bool = False
    unused: bool = False
    upkeep: str = ""        # a rebuild or scrub that runs meanwhile
    delay_ms: int = 0
    mesh_options: str = ""
    slowdown: int = 1       # of the rig's time against the clock
    stretch: int = 1        # of a fio job that writes, in the rig's time
    offset_mib: int = 0     # of sequential jobs, in the volume
    depth: int = 64         # of small requests
    file_mib: int = 144
    spares: int = 0         # blank disks after those of the shape
    skip_mib: int = 0       # of each member's data, discarded before a reshape

    @property
    def sides(self) -> list[int]:
        return [int(side) for side in self.shape.split("x")]

    @property
    def members(self) -> int:
        return math.prod(self.sides) + self.spares

    @property
    def data_members(self) -> int:
        return math.prod(side - 1 for side in self.sides)


def data_size(member_mib: int) -> int:
    """What every contender can store on such a member, whatever its metadata takes."""
    return member_mib * 3 // 4


def on_rig(base: Visit, rig: str) -> Visit:
    """Rotating disks are large, and their jobs lie far from the metadata and outlast a ring."""
    if rig != "rotating":
        return replace(base, rig=rig)
    return replace(base, rig=rig, shape="3x3", member_mib=4 * MIB_PER_TIB,
                   data_mib=4 * MIB_PER_TIB - MIB_PER_GIB, slowdown=10, stretch=2,
                   offset_mib=MIB_PER_TIB, depth=32, file_mib=MIB_PER_GIB)


def each(visit: Visit, contenders: tuple[str, ...], *jobs: str) -> Iterator[Visit]:
    return (replace(visit, contender=name, jobs=jobs) for name in contenders)


def sparse(visit: Visit, rig: str, shape: str, member_mib: int) -> Visit:
    return replace(visit, rig=rig, shape=shape, member_mib=member_mib,
                   data_mib=data_size(member_mib))


def throughput(base: Visit) -> Iterator[Visit]:
    contenders = MAIN if base.rig == "rotating" else VOLUMES
    yield from each(base, contenders, "randread", "seqread", "randwrite", "seqwrite")
    # Nothing makes all of a zvol used at once, and its reads would come from its cache.
    if base.rig == "rotating":
        yield from each(base, (ZFS,), "seqwrite")


def disk(base: Visit) -> Iterator[Visit]:
    yield from each(base, ("member",), "seqwrite", "randwrite", "append")


def unused(base: Visit) -> Iterator[Visit]:
    """Each job gets a new volume, and ends before it would write anything twice."""
    base = replace(base, unused=True)
    # A zvol is told by its being new, which is safe only in a guest.
    contenders = MAIN if base.rig == "disks" else (*MAIN, ZFS)
    yield from each(base, contenders, "fill")
    if base.rig not in ("rotating", "disks"):
        return
    yield from each(base, contenders, "append")
    for job in ("fillalone", "firstwrite"):
        yield from each(base, ("mesh-journal",), job)
    yield from each(replace(base, case="3 failed", failed=FAILURE_ORDER), ("mesh-journal",), "fill")


def degraded(base: Visit) -> Iterator[Visit]:
    for count in range(len(FAILURE_ORDER) + 1):
        visit = replace(base, shape="3x3", case=f"{count} failed", failed=FAILURE_ORDER[:count])
        # A degraded mesh journals under either policy.
        contenders = (MESH[0], BASELINE) if count else (*MESH, BASELINE)
        yield from each(visit, contenders, "randread", "striperead", "randwrite", "stripewrite")


def shortened(base: Visit) -> Visit:
    return replace(base, data_mib=min(base.data_mib, REBUILD_MIB.get(base.rig, base.data_mib)))


def rebuild(base: Visit) -> Iterator[Visit]:
    yield from each(shortened(base), ("mesh-journal", "mesh-verify", BASELINE, "member"), "rebuild")


def grow(base: Visit) -> Iterator[Visit]:
    """The further a reshape has come, the longer it seeks between its reads and its writes."""
    middle = base.member_mib // 2
    base = shortened(base)
    yield from each(replace(base, spares=1), ("mesh-journal",), "replace")
    wider = replace(base, spares=base.sides[1], case="at the start")
    yield from each(wider, ("mesh-journal", "member"), "reshape")
    if base.rig == "rotating":
        wider = replace(wider, case="halfway", skip_mib=middle, data_mib=middle + base.data_mib)
        yield from each(wider, ("mesh-journal",), "reshape")


def upkeep(base: Visit) -> Iterator[Visit]:
    for kind in ("", "rebuild", "scrub"):
        visit = replace(base, case=kind or "none", upkeep=kind)
        yield from each(visit, ("mesh-journal", BASELINE), "loneread", "randread")


def verify(base: Visit) -> Iterator[Visit]:
    """dm-integrity must be written before it is read, so the volume is small."""
    base = replace(base, data_mib=min(base.data_mib, CHECKED_MIB), offset_mib=0)
    yield from each(base, ("mesh-journal", *CHECKED), "randread", "seqread", "randwrite",
                    "stripewrite")


def layout(base: Visit) -> Iterator[Visit]:
    for name in ("raid4", "raid5"):
        yield from each(replace(base, case=name, layout=name), MESH, "randwrite")


def race(base: Visit) -> Iterator[Visit]:
    for case, options in (("no race", ""), ("race_reads 10", "race_reads 10")):
        visit = replace(base, case=case, delay_ms=200, mesh_options=options)
        yield from each(visit, ("mesh-journal",), "latency")


def chunk(base: Visit) -> Iterator[Visit]:
    for kib in (16, 64, 256):
        yield from each(replace(base, case=f"{kib} KiB", chunk_kib=kib), ("mesh-journal",),
                        "seqread", "randwrite", "seqwrite")


def sizes(base: Visit) -> Iterator[Visit]:
    """The ring and the intent regions follow the member's size. The data stays the same."""
    for size, ring, region in ((64, 4, 1), (128, 8, 2), (512, 32, 8), (4096, 32, 64)):
        visit = replace(base, case=f"ring {ring} MiB, region {region} MiB", member_mib=size,
                        data_mib=data_size(64))
        yield from each(visit, MESH, "randwrite", "seqwrite")


def filesystem(base: Visit) -> Iterator[Visit]:
    for job in ("ext4", "xfs"):
        yield from each(replace(base, case="unused", unused=True), ("mesh-journal",), job)
    yield from each(replace(base, case="overwrite"), MESH, "ext4", "xfs")


def cpus(base: Visit) -> Iterator[Visit]:
    for count, case in ((1, "1 CPU"), (2, "2 CPUs")):
        yield from each(replace(base, case=case, cpus=count), MESH, "seqwrite")


def scaling(base: Visit) -> Iterator[Visit]:
    """RAID0 shows the rig's own share: a larger null_blk costs more for each new page."""
    for shape, size, case in (("3x3", MIB_PER_GIB, "1 GiB"), ("10x10", MIB_PER_GIB, "1 GiB"),
                              ("3x3", 10 * MIB_PER_TIB, "10 TiB")):
        visit = replace(sparse(base, "sparse", shape, size), case=f"{shape} of {case}")
        yield from each(visit, (*MESH, "raid0"), "randwrite")


def memory(base: Visit) -> Iterator[Visit]:
    for shape in ("4x4", "22x22"):
        visit = replace(sparse(base, "zero", shape, MIB_IN_20_TB), case=f"{shape} of 20 TB")
        yield from each(visit, ("mesh-journal",), "memory")


@dataclass(frozen=True)
class Suite:
    title: str
    visits: Callable[[Visit], Iterator[Visit]]
    default_rigs: tuple[str, ...]
    other_rigs: tuple[str, ...] = ()
    noisy: bool = False     # so it gets several runs, even if none are asked for
    by_default: bool = True


SUITES = {
    "throughput": Suite("Throughput", throughput, RIGS, ("disks",), noisy=True),
    "unused": Suite("Writes to unused space", unused, RIGS, ("disks",), noisy=True),
    "degraded": Suite("3x3 with failed members", degraded, ("slow",), ("ram", "disks")),
    "rebuild": Suite("Rebuild", rebuild, RIGS, ("disks",)),
    "grow": Suite("Replace and reshape", grow, ("rotating",), ("ram", "slow", "disks")),
    "upkeep": Suite("Reads during a rebuild or scrub", upkeep, ("rotating",), ("disks",)),
    "disk": Suite("One member alone", disk, ("rotating",), ("slow", "disks")),
    "verify": Suite("Catching a member that lies", verify, ("rotating", "ram"), ("slow", "disks"),
                    noisy=True),
    "layout": Suite("raid4 and raid5 layouts", layout, ("slow",), ("ram", "disks")),
    "race": Suite("One member delayed by 200 ms", race, ("ram",), ("slow", "disks")),
    "chunk": Suite("Chunk size", chunk, ("slow",), ("ram", "disks"), by_default=False),
    "sizes": Suite("Ring and region size", sizes, ("slow",), by_default=False),
    "filesystem": Suite("File systems", filesystem, ("rotating",), ("ram", "slow", "disks")),
    "cpus": Suite("One CPU and two", cpus, ("ram",)),
    "scaling": Suite("Shape and member size", scaling, ("ram",), noisy=True),
    "memory": Suite("Memory", memory, ("ram",)),
}


@dataclass(frozen=True)
class Selection:
    """An empty list, or None, selects the default."""

    suites: list[str]
    rigs: list[str]
    jobs: list[str]
    contenders: list[str]
    runs: Optional[int]


def one_run(base: Visit, name: str, selection: Selection) -> Iterator[Visit]:
    for visit in SUITES[name].visits(replace(base, suite=name)):
        jobs = tuple(job for job in visit.jobs if job in (selection.jobs or JOBS))
        if jobs and visit.contender in (selection.contenders or DEFAULT_CONTENDERS):
            yield replace(visit, jobs=jobs)
            # The tuning saves CPU time, of which the rotating rig has enough.
            if visit.contender in TUNABLE and visit.rig != "rotating":
                yield replace(visit, jobs=jobs, tuned=True)


def make_plan(base: Visit, selection: Selection) -> list[Visit]:
    """Rig by rig, since filling one takes time."""
    plan: list[Visit] = []
    for rig in selection.rigs or RIGS:
        for name, suite in SUITES.items():
            wanted = name in selection.suites if selection.suites else suite.by_default
            rigs = suite.default_rigs + (suite.other_rigs if selection.rigs else ())
            if rig in rigs and wanted:
                visits = list(one_run(on_rig(base, rig), name, selection))
                usual = NOISY_RUNS if suite.noisy and rig != "rotating" else 1
                plan += visits * (selection.runs or usual)
    return plan
