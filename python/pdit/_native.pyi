import os
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._arrays import Indices, Reals, Wholes
from ._graphs import Reading
from ._sample import Request
from ._search import Extras

_Path: TypeAlias = str | os.PathLike[str]
_Terms: TypeAlias = tuple[Indices, Reals]
_Row: TypeAlias = tuple[str, _Terms, float, float, float | None]
_Held: TypeAlias = NDArray[np.int32] | None

__all__ = [
    "VERSION",
    "Control",
    "Graph",
    "Host",
    "Model",
    "Task",
    "command",
    "is_problem_file",
    "sample",
    "search",
    "setting_keys",
]

VERSION: str

def setting_keys() -> list[str]: ...
def command(words: list[str]) -> int: ...
def is_problem_file(path: _Path) -> bool: ...
def sample(task: Task, keywords: str, request: Request, control: Control) -> dict[str, Any]: ...
def search(
    task: Task, keywords: str, extras: Extras, link: object | None, control: Control
) -> dict[str, Any]: ...

@final
class Graph:
    @staticmethod
    def read(path: _Path, reading: Reading) -> Graph: ...
    @staticmethod
    def of_edges(
        vertices: int, ends: Indices, weights: Reals | None, reading: Reading
    ) -> Graph: ...
    @staticmethod
    def of_rows(
        offsets: Indices, targets: Indices, weights: Reals | None, reading: Reading
    ) -> Graph: ...
    def labels(self) -> Sequence[Hashable]: ...
    def warnings(self) -> list[str]: ...
    def gset(self) -> str: ...

@final
class Task:
    @staticmethod
    def partition(
        graph: Graph,
        parts: int,
        shares: list[float] | None,
        vertex_weights: list[Wholes] | None,
        fixed: _Held,
        keywords: str,
    ) -> Task: ...
    @staticmethod
    def unbalanced(graph: Graph, is_maxcut: bool, states: int, fixed: _Held) -> Task: ...
    def negated(self) -> Task: ...
    @staticmethod
    def read(path: _Path) -> tuple[Task, Sequence[Hashable], Sequence[Any] | None, list[str]]: ...
    @staticmethod
    def of_integers(
        variables: list[tuple[str, float, float, bool]],
        objective: tuple[_Terms, _Terms, float, bool],
        rows: list[_Row],
        may_be_unmet: bool,
    ) -> tuple[Task, list[str]]: ...

@final
class Model:
    def __new__(cls, variables: int, states: int, maximise: bool) -> Model: ...
    def couplings(self, ends: Indices, weights: Reals) -> None: ...
    def fields(self, values: Reals) -> None: ...
    def tables(self, ends: Indices, weights: Reals, values: Reals) -> None: ...
    def rows(
        self,
        offsets: list[int],
        columns: Wholes,
        weights: Reals,
        limits: list[tuple[str, float, float, float | None]],
    ) -> None: ...
    def domains(self, counts: list[int]) -> None: ...
    def forbid(self, ends: list[list[int]], entries: list[list[int]]) -> None: ...
    def fix(self, pairs: list[tuple[int, int]]) -> None: ...
    def task(self, offset: float) -> Task: ...

@final
class Control:
    def __new__(cls) -> Control: ...
    def stop(self) -> None: ...
    def progress(self, task: Task) -> tuple[float, float | None]: ...

@final
class Host:
    def __new__(cls, problem: bytes, keywords: str) -> Host: ...
    def perform(self, batch: int, errand: bytes) -> bytes: ...
    def stop(self, batch: int) -> None: ...
