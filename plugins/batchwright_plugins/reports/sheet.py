"""A flat table for a spreadsheet: numbers as numbers, and units in the headers."""

from __future__ import annotations

from typing import NamedTuple

Cell = str | float | None


class Sheet(NamedTuple):
    name: str
    headers: list[str]
    rows: list[list[Cell]]


def headed(word: str, unit: str) -> str:
    return f"{word} ({unit})" if unit else word
