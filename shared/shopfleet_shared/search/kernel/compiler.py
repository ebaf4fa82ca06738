"""How the kernel is compiled, and where the result is kept."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, registry, types

from shopfleet_shared.search import tuning

Function = TypeVar("Function", bound=Callable[..., Any])

# `_nrt` turns off reference counting, which would take longer than the search. The kernel allocates nothing.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_njit: Any = numba.njit
READY = "ready"
STAFFED_READY = "ready-staffed"
"""Each of these files says that a folder holds one of the two kernels whole."""


def compiled(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    return cast(Function, _with_one_integer_type(_njit(no_cpython_wrapper=True, **_OPTIONS)(function)))


def inlined(function: Function) -> Function:
    """Compile a function into its callers, because it runs so often that the cost of a call would matter."""
    return cast(
        Function, _with_one_integer_type(_njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
    )


def _with_one_integer_type(dispatcher: Any) -> Any:
    """Stop Numba from compiling a copy for each integer width and each literal, which doubles the compile time."""
    template_for = dispatcher.get_call_template

    def widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        kinds = (
            numba.intp if isinstance(kind, types.Integer) else cast(Any, types).unliteral(kind) for kind in arguments
        )
        return template_for(tuple(kinds), keywords)

    dispatcher.get_call_template = widened
    return dispatcher


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so that an agent's heartbeat thread keeps running."""
    config: Any = numba.config
    others = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        return cast(Function, _njit(cache=cache_folder() is not None, nogil=True, **_OPTIONS)(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = others


def forget_cache(function: Any) -> None:
    """Make an entry point compile without its folder, which is read-only and holds only the other kernel."""
    function._cache = caching.NullCache()


@cache
def cache_folder() -> Path | None:
    """Return the first folder that holds this exact kernel, even if read-only, or else the first writable one."""
    folders = [place / f"kernel-{_fingerprint()}" for place in _places()]
    complete = (folder for folder in folders if any(os.access(folder / it, os.R_OK) for it in (READY, STAFFED_READY)))
    return next(complete, None) or next(filter(_can_write, folders), None)


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("SHOPFLEET_CACHE"):
        yield Path(chosen)
        return
    yield Path(__file__).parent / "__pycache__"
    yield platformdirs.user_cache_path("shopfleet")


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@cache
def _fingerprint() -> str:
    """Return a hash of all that goes into the compiled code: versions, processor, tuning constants and kernel source.

    Numba's own check sees only the file of an entry point, and would miss a change to any other file.
    """
    processor = cast(Any, registry.cpu_target).target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((numba.__version__, sys.version_info[:2], processor)).encode())
    for source in [Path(tuning.__file__), *sorted(Path(__file__).parent.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):
    """Tells Numba to use `cache_folder`. Numba's own locators skip a folder that they cannot write to."""

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: object, py_file: str) -> "_Locator":
        return cls()
