"""Finds the recognisers of known layouts, so that adding one touches only its own file."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any


@cache
def recognisers(package: str) -> list[Callable[..., Any]]:
    """Return ``recognise`` of each module in a package. Those that set ``LAST`` come last."""
    names = sorted(module.name for module in iter_modules(import_module(package).__path__))
    modules = [import_module(f"{package}.{name}") for name in names]
    return [own.recognise for own in sorted(modules, key=lambda own: getattr(own, "LAST", False))]
