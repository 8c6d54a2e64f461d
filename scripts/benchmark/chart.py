# SPDX-License-Identifier: GPL-2.0-only
"""Results as an SVG: a panel of bars for each rig and job, each to its own scale."""

from html import escape
from itertools import groupby
from typing import Iterator

from plan import JOBS
from results import Row
from table import figure

COLOURS = {"mesh-bitmap": "#0b6fb8", "mesh-journal": "#58a8e0", "raid55": "#d9772b"}
OTHER_COLOUR = "#a5a5a5"
MARGIN = 16
PANEL_WIDTH = 440
LABEL_WIDTH = 92
BAR_WIDTH = 220
LINE = 19
PANELS_ACROSS = 2


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(content)}</text>'


def bar(row: Row, y: int, scale: float) -> Iterator[str]:
    low, high = (LABEL_WIDTH + scale * value for value in (min(row.samples), max(row.samples)))
    versus = "" if row.versus_raid55 is None else f" ({row.versus_raid55:.2f}x)"
    yield text(LABEL_WIDTH - 6, y + 12, row.contender, ' text-anchor="end"')
    yield (f'<rect x="{LABEL_WIDTH}" y="{y}" width="{scale * row.median:.1f}" height="15" '
           f'fill="{COLOURS.get(row.contender, OTHER_COLOUR)}"/>')
    yield f'<path d="M{low:.1f} {y + 4}v7m0 -3.5H{high:.1f}m0 -3.5v7" stroke="#222" fill="none"/>'
    yield text(high + 6, y + 12, figure(row.median) + versus)


def panel(contest: list[Row]) -> Iterator[str]:
    first = contest[0]
    place = ", ".join(filter(None, (first.rig, first.case)))
    scale = BAR_WIDTH / max(max(row.samples) for row in contest)
    yield text(0, 12, f"{place}: {JOBS[first.job].title} ({first.unit})", ' font-weight="bold"')
    for index, row in enumerate(contest):
        yield from bar(row, (index + 1) * LINE, scale)


def render(rows: list[Row]) -> str:
    """Draws the first suite among the rows, filling one column before the next."""
    drawn = [row for row in rows if row.suite == rows[0].suite]
    contests = [list(contest) for _, contest in groupby(drawn, lambda row: row.contest)]
    panel_height = (max(map(len, contests)) + 2) * LINE
    down = -(-len(contests) // PANELS_ACROSS)
    width = PANELS_ACROSS * PANEL_WIDTH + 2 * MARGIN
    height = down * panel_height + 2 * MARGIN + LINE
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">',
             f'<rect width="{width}" height="{height}" fill="#fff"/>']
    for index, contest in enumerate(contests):
        x, y = MARGIN + index // down * PANEL_WIDTH, MARGIN + index % down * panel_height
        parts += [f'<g transform="translate({x} {y})">', *panel(contest), "</g>"]
    parts.append(text(MARGIN, height - MARGIN, "Bars are medians; whiskers span all runs. "
                      "In brackets: the multiple of md RAID55.", ' fill="#555"'))
    return "\n".join([*parts, "</svg>\n"])
