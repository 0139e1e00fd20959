"""How a result shows itself without knowing how it is shown.

Results are made in rooms below `presenting/`, yet users call `sweep.chart()`, and a notebook calls
`_repr_html_`. Those methods ask here for a view by name. The top package, which sees every room and is
always imported first, says where the views are.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

_find_view: Callable[[str], Callable[[Any], Any]]


def set_presenter(find_view: Callable[[str], Callable[[Any], Any]]) -> None:
    """Give the function that finds a view by its name."""
    global _find_view
    _find_view = find_view


def present(view: str, subject: object) -> Any:
    """The subject as this view shows it: text, or a figure."""
    return _find_view(view)(subject)
