"""Naming a task without importing it."""

from importlib import import_module
from typing import Any


class Deferred:
    """A picklable call to a function in this package, whose module is loaded on first use.

    A rerun with nothing to do thus never loads NumPy, which would be half of its time.
    """

    def __init__(self, name: str, *arguments: Any) -> None:
        self.name, self.arguments = name, arguments

    def __call__(self, *more: Any) -> Any:
        module, _, function = self.name.rpartition(".")
        return getattr(import_module(f"{__package__}.{module}"), function)(*self.arguments, *more)
