"""The `frozen` and `define` of attrs, but with shared methods for showing, comparing and hashing.

A command defines over a hundred classes, and compiling those methods for each is a tenth of its start.
"""

import reprlib
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import attrs

__all__ = ["define", "frozen"]


@reprlib.recursive_repr()
def _shown(value: Any) -> str:
    names = (field.name for field in attrs.fields(type(value)) if field.repr)
    fields = ", ".join(f"{name}={getattr(value, name, attrs.NOTHING)!r}" for name in names)
    return f"{type(value).__name__}({fields})"


def _with_repr(cls: Any) -> Any:
    if "__repr__" not in vars(cls):
        cls.__repr__ = _shown
    return cls


def _compared_by_fields(cls: Any) -> Any:
    key = attrgetter("__class__", *(field.name for field in attrs.fields(cls) if field.eq))

    def is_equal(one: object, other: object) -> Any:
        return key(one) == key(other) if type(one) is type(other) else NotImplemented

    cls.__eq__, cls.__hash__ = is_equal, lambda value: hash(key(value))
    return cls


if TYPE_CHECKING:
    from attrs import define, frozen
else:

    def define(cls: type | None = None, **options: Any) -> Any:
        return partial(define, **options) if cls is None else attrs.define(_with_repr(cls), **options)

    def frozen(cls: type | None = None, **options: Any) -> Any:
        if cls is None:
            return partial(frozen, **options)
        if "eq" in options or "cache_hash" in options:
            return attrs.frozen(_with_repr(cls), **options)
        return _compared_by_fields(attrs.frozen(_with_repr(cls), eq=False, **options))
