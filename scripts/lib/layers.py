# SPDX-License-Identifier: GPL-2.0-only
"""Usage: layers.py ROOT

Checks that includes point down the layers, and that no units include each other
in a circle. A unit is a source file together with the header of the same name.
"""

import graphlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# The folders of each program, from top to bottom.
STACKS = [
    [f"dm-meshraid/{name}" for name in
     ("target", "request", "upkeep", "engine", "metadata", "member", "base", "core")],
    ["tools", "tools/lib/output", "tools/lib/array", "tools/lib/system", "dm-meshraid/core"],
]

# Where the compilers look for a header that is not beside its includer.
INCLUDE_PATH = [Path("dm-meshraid"), Path("tools")]

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def includes(source: Path) -> Iterator[tuple[int, Path]]:
    """The project's own headers that a file includes, with their line numbers."""
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if not (match := INCLUDE.match(line)):
            continue
        for folder in [source.parent, *INCLUDE_PATH]:
            if (folder / match[1]).is_file():
                yield number, Path(os.path.relpath(folder / match[1]))
                break


def may_include(source: Path, header: Path) -> bool:
    """A folder that two programs share has to suit both."""
    folder = str(source.parent)
    return all(str(header.parent) in stack[stack.index(folder):]
               for stack in STACKS if folder in stack)


def faults() -> Iterator[str]:
    uses: dict[str, set[str]] = {}

    for source in sorted(path for top in INCLUDE_PATH for path in top.rglob("*.[ch]")):
        if source.name.endswith(".mod.c"):
            continue
        if not any(str(source.parent) in stack for stack in STACKS):
            yield f"{source}: is in no layer; move it, or list its folder in scripts/lib/layers.py"
        unit = str(source.with_suffix(""))
        for number, header in includes(source):
            if not may_include(source, header):
                yield f"{source}:{number}: includes {header}, which is not in or below its layer"
            elif (other := str(header.with_suffix(""))) != unit:
                uses.setdefault(unit, set()).add(other)
    try:
        graphlib.TopologicalSorter({unit: sorted(used) for unit, used in uses.items()}).prepare()
    except graphlib.CycleError as error:
        yield "include circle: " + " -> ".join(reversed(error.args[1]))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    os.chdir(sys.argv[1])
    sys.exit("\n".join(faults()) or 0)
