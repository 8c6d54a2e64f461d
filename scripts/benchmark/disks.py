# SPDX-License-Identifier: GPL-2.0-only
"""What must hold before the benchmark may destroy real disks."""

import os
import shutil
import stat
import subprocess
import sys

CONFIRMATION = "erase"
PROGRAMS = ("dmsetup", "fio", "lsblk", "mdadm", "mkfs.ext4", "mkfs.xfs")


def claim(disk: str, needed_mib: int) -> int:
    """An exclusive open fails for a disk that is mounted, or part of another device."""
    if not stat.S_ISBLK(os.stat(disk).st_mode):
        raise ValueError(f"{disk} is not a block device")
    try:
        descriptor = os.open(disk, os.O_RDONLY | os.O_EXCL)
    except OSError as error:
        raise ValueError(f"{disk} is in use or listed twice: {error.strerror}") from error
    if os.lseek(descriptor, 0, os.SEEK_END) < needed_mib << 20:
        raise ValueError(f"{disk} is smaller than {needed_mib} MiB; lower --member-size")
    return descriptor


def check(disks: list[str], needed: int, needed_mib: int) -> None:
    if len(disks) < needed:
        raise ValueError(f"{needed} disks are needed and {len(disks)} were given; "
                         "choose a smaller --mesh or other suites")
    if os.geteuid() != 0:
        raise ValueError("real disks need root")
    missing = [name for name in PROGRAMS if not shutil.which(name)]
    if missing:
        raise ValueError(f"install {', '.join(missing)} first")
    for descriptor in [claim(disk, needed_mib) for disk in disks]:
        os.close(descriptor)


def confirm(disks: list[str]) -> None:
    if not sys.stdin.isatty():
        raise ValueError("the disks would be erased: confirm on a terminal, or add --erase")
    subprocess.run(["lsblk", "-o", "PATH,SIZE,MODEL,SERIAL,FSTYPE,LABEL", *disks], check=True)
    if input(f"All data on these disks will be lost. Type '{CONFIRMATION}': ") != CONFIRMATION:
        raise ValueError("not confirmed; nothing was written")
