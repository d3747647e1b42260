"""How the loops are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit
from numba.core import event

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


class _NotOnDiskError(Exception):
    pass


class _Refusal(event.Listener):  # type: ignore[misc]
    def on_start(self, event: object) -> None:
        raise _NotOnDiskError

    def on_end(self, event: object) -> None:
        pass


def runs_without_compiling(work: Callable[[], object]) -> bool:
    """Do some work, which loads its kernels from disk, and give up at any that is not there."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            work()
    except _NotOnDiskError:
        return False
    return True
