"""Checks of the user's numbers. Each names the argument, and gives what the compiled part takes."""

import operator
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Wholes = NDArray[np.int64]
Indices = NDArray[np.uint32]

MOST_STATES = 65_535
MOST_VERTICES = 500_000_000


def count(value: Any, name: str, low: int, high: int) -> int:
    """One whole number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"`{name}` must be a whole number, not {value!r}")
    if not low <= operator.index(value) <= high:
        raise ValueError(f"`{name}` must be from {low} to {high}, not {value}")
    return operator.index(value)


def numbers(values: Any, name: str) -> NDArray[Any]:
    """An array of booleans, integers or reals."""
    try:
        array = np.asarray(values)
        if array.dtype == object and not any(isinstance(v, str) or v is None for v in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"`{name}` is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}")
    return array


def reals(values: Any, name: str) -> Reals:
    """An array of finite numbers."""
    array = np.asarray(numbers(values, name), np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"`{name}` must be finite, and holds {array[~np.isfinite(array)][0]}")
    return array


def wholes(values: Any, name: str, low: int, high: int) -> Wholes:
    """An array of whole numbers from `low` to `high`."""
    array = numbers(values, name)
    if array.dtype.kind == "f":
        fractions = array[reals(array, name) % 1 != 0]
        if fractions.size:
            raise ValueError(f"`{name}` must hold whole numbers, not {fractions[0]}")
    for end in (array.min(), array.max()) if array.size else ():
        if not low <= int(end) <= high:
            raise ValueError(f"`{name}` must hold numbers from {low} to {high}, not {end}")
    return np.asarray(array, np.int64, order="C")


def shaped(array: NDArray[Any], name: str, *shapes: tuple[int, ...]) -> NDArray[Any]:
    """`array`, if it has one of these shapes."""
    if array.shape not in shapes:
        allowed = " or ".join(map(str, shapes))
        raise ValueError(f"`{name}` must have the shape {allowed}, not {array.shape}")
    return array


def each(array: NDArray[Any], name: str, length: int) -> Reals:
    """One number for each of `length` things, from that or from one for all."""
    return np.full(length, shaped(array, name, (), (length,)), np.float64)


def pairs(values: Any, name: str, vertices: int) -> Indices:
    """Rows of two indices below `vertices`."""
    array = wholes(values, name, 0, vertices - 1)
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(f"`{name}` must have the shape (n, 2), not {array.shape}")
    return array.reshape(-1, 2).astype(np.uint32)


def in_order(values: Any, name: str, labels: Sequence[Hashable], missing: Any = None) -> Any:
    """A mapping by label as a list in the order of `labels`. Anything else already is in order."""
    if not isinstance(values, Mapping):
        return values
    known = labels if isinstance(labels, range) else set(labels)
    for label in values:
        # A range searches through itself for anything but an int.
        if (int(label) if isinstance(label, np.integer) else label) not in known:
            raise ValueError(f"`{name}` has the unknown label {label!r}")
    if missing is None and len(values) < len(labels):
        absent = next(label for label in labels if label not in values)
        raise ValueError(f"`{name}` has no value for {absent!r}")
    return [values.get(label, missing) for label in labels]


def states_of(
    values: Any, name: str, labels: Sequence[Hashable], states: int, *, may_be_free: bool = False
) -> Wholes:
    """A state for each label, from a mapping or an array; -1 stands for a free one."""
    listed = in_order(values, name, labels, -1 if may_be_free else None)
    return shaped(wholes(listed, name, -may_be_free, states - 1), name, (len(labels),))


def is_sparse(matrix: Any) -> bool:
    """Whether this is one of SciPy's, which pdit does not import."""
    return hasattr(matrix, "tocsr")
