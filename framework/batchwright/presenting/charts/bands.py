"""Rows for a chart against time, with a band for each of a stage's groups or units."""

from __future__ import annotations

from collections.abc import Mapping

from batchwright.presenting.charts.canvas import shortened

_MOST_ROWS = 24
"""With more bands than this, those of a stage share one row."""

Bands = dict[tuple[str, int], tuple[float, float]]
"""The top and bottom of each band, by stage and number."""


def bands_for(counts: Mapping[str, int], first_row: int = 0) -> tuple[list[str], Bands]:
    """The rows' labels, and the bands in them."""
    shared = sum(counts.values()) > _MOST_ROWS
    labels: list[str] = []
    bands = {}
    for name, count in counts.items():
        for at in range(count):
            row = first_row + len(labels)
            if shared:
                top = row - 0.42 + 0.84 * at / count
                bands[name, at] = (top, top + 0.84 / count * 0.88)
            else:
                bands[name, at] = (row - 0.38, row + 0.38)
                labels.append(f"{shortened(name, 1.8)} #{at + 1}" if count > 1 else name)
        if shared:
            labels.append(f"{shortened(name, 1.8)} ×{count}" if count > 1 else name)
    return labels, bands
