"""Serve the imports that a package lists for type checkers, each on its first use."""

import dis
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def _listed(package: Any) -> dict[str, str]:
    """The module of each name that the package's code imports but has not bound; "" for a subpackage.

    Compiled code is read, since a zipped or frozen package has no stub file to open, and perhaps no source.
    """
    homes = {}
    module = ""
    for instruction in dis.get_instructions(package.__spec__.loader.get_code(package.__name__)):
        if instruction.opname == "IMPORT_NAME":
            module = instruction.argval
        elif instruction.opname == "IMPORT_FROM" and instruction.argval not in vars(package):
            homes[instruction.argval] = module
    return homes


def on_first_use(package_name: str) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__all__`, `__getattr__` and `__dir__`."""
    package = sys.modules[package_name]
    homes = _listed(package)

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package_name!r} has no attribute {name!r}")
        module = import_module(f".{homes[name] or name}", package_name)
        return vars(package).setdefault(name, getattr(module, name) if homes[name] else module)

    return sorted(name for name in homes if homes[name]), load, lambda: list(homes)
