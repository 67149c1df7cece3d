"""Finds, from type hints, the user's classes that schemas and enums decode to."""

import dataclasses
import enum
import inspect
import types
import typing
from collections.abc import Callable
from typing import Any

from qpack.errors import SchemaError
from qpack.packets.containers import Array, Optional
from qpack.packets.enums import Enum, class_of
from qpack.packets.field import Field, children_of, walk
from qpack.packets.schema import Schema


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        others = [part for part in typing.get_args(hint) if part is not type(None)]
        return others[0] if len(others) == 1 else None
    return hint


def class_for(field: Field, hint: Any) -> Any:
    """Return the class that a schema or an enum decodes to, given a type hint; or None."""
    hint = _without_none(hint)
    if isinstance(field, Enum):
        chosen = hint if isinstance(hint, enum.EnumType) else class_of(field)
        for name in field.names:
            if chosen is not None and name not in chosen.__members__:
                raise SchemaError(f"{chosen.__name__} has no member {name!r}")
        return chosen
    if not isinstance(field, Schema) or not isinstance(hint, type) or hint in (dict, object, Any):
        return None
    try:
        inspect.signature(hint).bind(**dict.fromkeys(field.fields))
    except TypeError as error:
        raise SchemaError(
            f"{hint.__name__} cannot be made from the fields of {field.name}: {error}"
        ) from None
    except ValueError:  # a class written in C may show no signature
        pass
    return hint


def only_stores(cls: Any, schema: Schema) -> bool:
    """Say whether calling a class with a schema's fields is sure to do nothing but set them.

    That holds for a dataclass of just those fields with the ``__init__`` that was written for it,
    and no hook. A decoder can then fill its slots, which takes half the time.
    """
    if type(cls) is not type or "__dataclass_fields__" not in vars(cls):
        return False
    code = getattr(vars(cls).get("__init__"), "__code__", None)
    fields = {field.name for field in dataclasses.fields(cls)}
    options = vars(cls)["__dataclass_params__"]
    return (
        code is not None
        and code.co_filename == "<string>"
        and code.co_qualname.startswith("__create_fn__")
        and fields == set(schema.fields) == set(code.co_varnames[1:])
        and not hasattr(cls, "__post_init__")
        and inspect.getattr_static(cls, "__new__") is object.__new__
        and (options.frozen or inspect.getattr_static(cls, "__setattr__") is object.__setattr__)
    )


def child_hints(field: Field, hint: Any) -> list[Any]:
    """Return the type hint for each of a field's children."""
    hint = _without_none(hint)
    if isinstance(field, Optional):
        return [hint]
    if isinstance(field, Array):
        return [next(iter(typing.get_args(hint)), None)]
    if not isinstance(field, Schema) or not isinstance(hint, type):
        return [None] * len(children_of(field))
    try:
        hints = typing.get_type_hints(hint)
    except (NameError, TypeError) as error:
        if any(isinstance(part, Schema | Enum) for _, part in walk(field)):
            raise SchemaError(
                f"the type hints of {hint.__name__} cannot be read: {error}"
            ) from None
        hints = {}
    return [hints.get(name) for name in field.fields]


def builder(field: Field, hint: Any) -> Callable[[Any], Any]:
    """Return what turns a plain value into the classes that a decoder gives."""
    made = class_for(field, hint)
    parts = list(map(builder, children_of(field).values(), child_hints(field, hint)))
    if isinstance(field, Schema):
        named = dict(zip(field.fields, parts, strict=True))
        return lambda value: (made or dict)(**{k: build(value[k]) for k, build in named.items()})
    if isinstance(field, Array):
        return lambda value: list(map(parts[0], value))
    if isinstance(field, Optional):
        return lambda value: None if value is None else parts[0](value)
    return (lambda name: made[name]) if made else (lambda value: value)
