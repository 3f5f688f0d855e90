"""The network simplex, compiled. Importing this module loads numba; the first call ever compiles."""

import inspect

from numba import njit
from numba.extending import register_jitable

from hubflow.solvers.flow import simplex

# The kernel allocates nothing, so it can do without reference counts, which would triple its time.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

for _name, _helper in inspect.getmembers(simplex, inspect.isfunction):
    if _name.startswith("_"):
        register_jitable(forceinline=True, **_OPTIONS)(_helper)

try:
    solve_products = njit(nogil=True, cache=True, **_OPTIONS)(simplex.solve_products)
except RuntimeError:  # nowhere to keep the cache
    solve_products = njit(nogil=True, **_OPTIONS)(simplex.solve_products)
