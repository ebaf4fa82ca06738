"""Loading the kernel from its cache, or compiling it. All the processes of an install share one compilation."""

import os
from functools import cache
from typing import Any, get_type_hints

import numba
import numpy as np
from filelock import FileLock

from shopfleet_shared.notices import notify
from shopfleet_shared.search.kernel.added_values import fill_added_values
from shopfleet_shared.search.kernel.annealing import anneal
from shopfleet_shared.search.kernel.compiler import READY, STAFFED_READY, cache_folder, forget_cache
from shopfleet_shared.search.kernel.rule_annealing import anneal_rule
from shopfleet_shared.search.kernel.shop import Rule, Shop
from shopfleet_shared.search.kernel.staffed.annealing import anneal_list
from shopfleet_shared.search.kernel.staffed.dispatching import anneal_staffed_rule
from shopfleet_shared.search.kernel.staffed.staff import Staff

COMPILING = "Compiling the search{}. This takes about half a minute, once for this install."
NOT_KEPT = "Compiling the search{}. No folder can keep it for next time: name one in SHOPFLEET_CACHE."


@cache
def load_kernel(is_staffed: bool = False) -> None:
    """The kernel for shops with people or tools is compiled on its own, so that other shops never wait for it."""
    folder = cache_folder()
    ready, which = (STAFFED_READY, " for people and tools") if is_staffed else (READY, "")
    if folder is not None and (folder / ready).exists():
        _compile(is_staffed)
    elif folder is None or not os.access(folder, os.W_OK):
        notify(NOT_KEPT.format(which))
        _compile(is_staffed, keep=False)
    else:
        notify(COMPILING.format(which))
        with FileLock(folder / f"{ready}.lock"):
            _compile(is_staffed)
            (folder / ready).touch()


def _compile(is_staffed: bool, keep: bool = True) -> None:
    """Compile a kernel's entry points. Numba loads those that are already in the cache."""
    shop, staff, rule = _numba_type(Shop), _numba_type(Staff), _numba_type(Rule)
    solution = numba.intp[:, ::1]
    real = numba.float64
    annealing = (solution, solution, real, real, real, real)
    rule_annealing = (rule, rule, solution, real, real, real, numba.boolean)
    entries: dict[Any, tuple[Any, ...]]
    if is_staffed:
        entries = {anneal_list: (shop, staff, *annealing), anneal_staffed_rule: (shop, staff, *rule_annealing)}
    else:
        entries = {
            anneal: (shop, *annealing),
            anneal_rule: (shop, *rule_annealing),
            fill_added_values: (shop, solution, numba.intp[::1], real[:, ::1]),
        }
    for function, signature in entries.items():
        if not function.signatures:
            if not keep:
                forget_cache(function)
            function.compile(signature)
            function.disable_compile()


def _numba_type(fields: type[Shop | Staff | Rule]) -> Any:
    """Return Numba's type for a named tuple, from the dtypes and dimensions in its annotations."""

    def example(hint: Any) -> Any:
        if hint in (int, bool, float):
            return hint()
        dtype, dimensions = hint.__metadata__
        return np.zeros((1,) * dimensions, dtype)

    typeof: Any = numba.typeof
    return typeof(fields(*map(example, get_type_hints(fields, include_extras=True).values())))
