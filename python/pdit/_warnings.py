"""Warnings, attributed to the line of the user's program that caused them."""

import inspect
import warnings
from collections.abc import Iterable


class PditWarning(UserWarning):
    """Something was dropped, merged, rounded or cut short."""


def warn(messages: Iterable[str], category: type[Warning] = PditWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("pdit", "dimod"):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, category, stacklevel=level)
