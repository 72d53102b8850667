"""Type aliases used throughout the package."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
else:
    ArrayLike = Any  # importing numpy.typing would add a tenth to the time `import densecell` takes

FloatArray: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
IntArray: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
BoolArray: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

# A plain number after a scalar call, and an array after one that broadcasts.
Reals: TypeAlias = float | FloatArray
Wholes: TypeAlias = int | IntArray
Flags: TypeAlias = bool | BoolArray

Shape: TypeAlias = tuple[int, ...]
FilePath: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[float], object]
Execution: TypeAlias = tuple[int | None, Progress | None]  # the threads, and whom to tell
