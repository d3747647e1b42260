"""How the loops are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., object])

OPTIONS = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls, and keep it on disk if there is somewhere to write."""
    try:
        return njit(function, cache=True, nogil=True, **OPTIONS)
    except RuntimeError:  # numba found no folder for its cache
        return njit(function, nogil=True, **OPTIONS)


def helper(function: Function) -> Function:
    """Compile a loop that only kernels call. It needs no wrapper for Python, which saves time."""
    return njit(function, no_cpython_wrapper=True, **OPTIONS)


def inline(function: Function) -> Function:
    """Compile a loop so short that calling it would cost as much as running it."""
    return njit(function, no_cpython_wrapper=True, forceinline=True, **OPTIONS)


def load_compiler() -> None:
    """Do now what numba otherwise does on the first call of any kernel."""
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()
