"""Numba compilation. Import this only from modules that are themselves imported on demand."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so one that is damaged or cannot be written means compiling anew."""

    def load_overload(self, *key: object) -> object:
        try:
            return super().load_overload(*key)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: object) -> None:
        with suppress(Exception):  # Saving reads the index first, and that may still be damaged.
            super().save_overload(*entry)


class _PlainCache(_ForgivingCache):
    def load_overload(self, *key: object) -> object:
        """Without importing all that Numba can compile, which takes longer than many a solve."""
        with suppress(Exception):
            rtsys.initialize(key[1])
            return self._load_overload(*key)
        return super().load_overload(*key)


def compiled(function: Function) -> Function:
    """Compile a hot loop, cached on disk where any cache folder can be written."""
    return _cached(function, _ForgivingCache)


def compiled_plain(function: Function) -> Function:
    """The same, but quicker to load. The loop may only index arrays and do arithmetic."""
    return _cached(function, _PlainCache)


@intrinsic  # type: ignore[untyped-decorator]
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """In compiled code: a·b + c, with one rounding."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


def _cached(function: Function, cache: type[_ForgivingCache]) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
        dispatcher._cache = cache(function)
    return cast(Function, dispatcher)
