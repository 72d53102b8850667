"""How public functions and classes present themselves."""

import inspect
from typing import Any


def publish(namespace: dict[str, Any], module: str) -> None:
    """Present all in a namespace's `__all__` as users know it.

    Pickles and tracebacks then name the public module, so private ones are free to move. `help`
    shows a signature without its annotations, whose aliases would be spelt out over many lines.
    """
    for value in (namespace[name] for name in namespace["__all__"]):
        value.__module__ = module
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            bare = [each.replace(annotation=each.empty) for each in parameters]
            value.__signature__ = inspect.Signature(bare)  # type: ignore[attr-defined]
