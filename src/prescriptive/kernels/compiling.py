"""How the loops are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., object])

OPTIONS: dict[str, object] = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls, and keep it on disk if there is somewhere to write."""
    return _cached(function, OPTIONS)


def strict_kernel(function: Function) -> Function:
    """Compile a kernel whose arithmetic stays as written, so that its draws are NumPy's own."""
    return _cached(function, OPTIONS | {"fastmath": False})


def _cached(function: Function, options: dict[str, object]) -> Function:
    try:
        return njit(function, cache=True, nogil=True, **options)
    except RuntimeError:  # numba found no folder for its cache
        return njit(function, nogil=True, **options)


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
