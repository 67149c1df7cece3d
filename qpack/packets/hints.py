"""Finds, from type hints, the user's classes that schemas and enums decode to."""

import dataclasses
import enum
import inspect
import types
import typing
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from qpack.errors import SchemaError
from qpack.packets.containers import Array, Optional
from qpack.packets.enums import Enum, class_of
from qpack.packets.field import Field, children_of, walk
from qpack.packets.schema import Schema

_UNIONS = (typing.Union, types.UnionType)


def _alternatives(hint: Any) -> list[Any]:
    """Return the types that a hint allows, less None, without wrappers such as ``Final``."""
    origin = typing.get_origin(hint)
    if origin in _UNIONS or origin is typing.Final:
        inner = typing.get_args(hint)
    elif isinstance(hint, typing.NewType):
        inner = (hint.__supertype__,)
    elif isinstance(hint, typing.TypeVar):
        inner = hint.__constraints__ or (hint.__bound__,)
    elif type(hint).__name__ == "TypeAliasType":  # the `type` statement, from Python 3.12
        inner = (hint.__value__,)
    else:
        return [] if hint in (None, type(None)) else [hint]
    return [found for part in inner for found in _alternatives(part)]


def _without_arguments(hint: Any) -> Any:
    """Return ``Box`` for ``Box[int]``, if that is a user's generic class."""
    origin = typing.get_origin(hint)
    return origin if typing.Generic in getattr(origin, "__mro__", ()) else hint


def _is_users_class(hint: Any) -> bool:
    cls = _without_arguments(hint)
    return isinstance(cls, type) and cls.__module__ != "builtins"


def _fits(field: Field, hint: Any) -> bool:
    cls = _without_arguments(hint)
    if isinstance(field, Enum) != isinstance(cls, enum.EnumType):
        return False
    try:
        return _checked_class(field, cls) is not None and _is_users_class(cls)
    except SchemaError:
        return False


def _chosen(field: Field, hint: Any) -> Any:
    """Return the one type that a hint means for a schema or enum, or None for the plain value."""
    parts = typing.get_args(hint) if typing.get_origin(hint) in _UNIONS else (hint,)
    parts = tuple(part for part in parts if part is not type(None))
    if len(parts) == 1 and isinstance(parts[0], type):
        return parts[0]  # whether it fits or not, so that the error can say why
    allowed = _alternatives(hint)
    plain = (str,) if isinstance(field, Enum) else (dict, Mapping)
    if any((typing.get_origin(own) or own) in (*plain, object, Any) for own in allowed):
        return None
    fitting = [own for own in allowed if _fits(field, own)]
    if len(fitting) > 1:
        warnings.warn(f"several types of {hint} fit the field, so none is used", stacklevel=2)
    if not fitting and any(map(_is_users_class, allowed)):
        warnings.warn(f"no type of {hint} fits the field, so none is used", stacklevel=2)
    return fitting[0] if len(fitting) == 1 else None


def _item_hint(hint: Any) -> Any:
    """Return what an array's items may be: ``Gun | Hat`` for ``list[Gun] | tuple[Hat, ...]``."""
    items = tuple(typing.get_args(own)[0] for own in _alternatives(hint) if typing.get_args(own))
    return typing.Union[items] if items else None  # noqa: UP007 - an item need not have |


def class_for(field: Field, hint: Any) -> Any:
    """Return the class that a schema or an enum decodes to, given a type hint; or None."""
    if not isinstance(field, Schema | Enum):
        return None
    return _checked_class(field, _without_arguments(_chosen(field, hint)))


def _checked_class(field: Field, hint: Any) -> Any:
    if isinstance(field, Enum):
        chosen = hint if isinstance(hint, enum.EnumType) else class_of(field)
        for name in field.names:
            if chosen is not None and name not in chosen.__members__:
                raise SchemaError(f"{chosen.__name__} has no member {name!r}")
        return chosen
    is_plain = not isinstance(hint, type) or hint in (dict, Mapping, object, Any)
    if not isinstance(field, Schema) or is_plain:
        return None
    try:
        inspect.signature(hint).bind(**dict.fromkeys(field.fields))
    except TypeError as error:
        raise SchemaError(
            f"{hint.__name__} cannot be made from the fields of {field.name}: {error}"
        ) from None
    except (ValueError, NameError):  # a class in C may show no signature, or need hints to do so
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


def _filled(hint: Any, arguments: dict[Any, Any]) -> Any:
    """Put a generic class's arguments in place of its type variables."""
    if isinstance(hint, typing.TypeVar):
        return arguments.get(hint, hint)
    if arguments and typing.get_origin(hint) and getattr(hint, "__parameters__", ()):
        return hint[tuple(arguments.get(own, own) for own in hint.__parameters__)]
    return hint


def child_hints(field: Field, hint: Any) -> list[Any]:
    """Return the type hint for each of a field's children."""
    if isinstance(field, Optional):
        return [hint]
    if isinstance(field, Array):
        return [_item_hint(hint)]
    chosen = _chosen(field, hint) if isinstance(field, Schema) else None
    cls = _without_arguments(chosen)
    if not isinstance(field, Schema) or not isinstance(cls, type):
        return [None] * len(children_of(field))
    arguments = dict(zip(getattr(cls, "__parameters__", ()), typing.get_args(chosen), strict=False))
    try:
        hints = typing.get_type_hints(cls)
    except (NameError, TypeError) as error:
        if any(isinstance(part, Schema | Enum) for _, part in walk(field)):
            raise SchemaError(f"the type hints of {cls.__name__} cannot be read: {error}") from None
        hints = {}
    return [_filled(hints.get(name), arguments) for name in field.fields]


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
