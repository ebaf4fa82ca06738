"""Loading the kernel from its cache, or compiling it. All the processes of an install share one compilation."""

from functools import cache
from typing import Any, get_type_hints

import numba
import numpy as np
from filelock import FileLock

from shopfleet_shared.notices import notify
from shopfleet_shared.search.kernel import added_values, annealing, rule_annealing
from shopfleet_shared.search.kernel.compiler import READY, cache_folder
from shopfleet_shared.search.kernel.shop import Rule, Shop

COMPILING = "Compiling the search. This takes about half a minute, once for this install."
NOT_KEPT = "Compiling the search. No folder can keep it for next time: name one in SHOPFLEET_CACHE."


@cache
def load_kernel() -> None:
    folder = cache_folder()
    if folder is None:
        notify(NOT_KEPT)
        _compile()
    elif (folder / READY).exists():
        _compile()
    else:
        notify(COMPILING)
        with FileLock(folder / "lock"):
            _compile()
            (folder / READY).touch()


def _compile() -> None:
    """Compile the kernel's entry points. Numba loads those that are already in the cache."""
    shop, rule = _numba_type(Shop), _numba_type(Rule)
    solution = numba.intp[:, ::1]
    real = numba.float64
    entries: dict[Any, tuple[Any, ...]] = {
        annealing.anneal: (shop, solution, solution, real, real, real, real),
        rule_annealing.anneal_rule: (shop, rule, rule, solution, real, real, real, numba.boolean),
        added_values.fill_added_values: (shop, solution, numba.intp[::1], real[:, ::1]),
    }
    for function, signature in entries.items():
        function.compile(signature)
        function.disable_compile()


def _numba_type(fields: type[Shop | Rule]) -> Any:
    """Return Numba's type for a named tuple, from the dtypes and dimensions in its annotations."""

    def example(hint: Any) -> Any:
        if hint in (int, bool):
            return hint()
        dtype, dimensions = hint.__metadata__
        return np.zeros((1,) * dimensions, dtype)

    typeof: Any = numba.typeof
    return typeof(fields(*map(example, get_type_hints(fields, include_extras=True).values())))
