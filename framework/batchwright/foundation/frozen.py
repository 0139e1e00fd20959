"""The `frozen` of attrs, but with one `__repr__` for all classes.

A command defines over a hundred of them, and compiling a `__repr__` for each is a twentieth of its start.
"""

import reprlib
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs

__all__ = ["frozen"]


@reprlib.recursive_repr()
def _shown(value: Any) -> str:
    names = (field.name for field in attrs.fields(type(value)) if field.repr)
    fields = ", ".join(f"{name}={getattr(value, name, attrs.NOTHING)!r}" for name in names)
    return f"{type(value).__name__}({fields})"


if TYPE_CHECKING:
    from attrs import frozen
else:

    def frozen(cls: type | None = None, **options: Any) -> Any:
        if cls is None:
            return partial(frozen, **options)
        if "__repr__" not in vars(cls):
            cls.__repr__ = _shown
        return attrs.frozen(cls, **options)
