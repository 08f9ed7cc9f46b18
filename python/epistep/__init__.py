"""Simulates, analyses and fits compartmental epidemic models.

>>> import epistep
>>> model = epistep.load("boarding-school")
>>> run = model.run(until=14, every=1, parameters={"beta": 1.7})
>>> run.columns
['time', 'date', 'S', 'I', 'R']

Start from `load` or `parse`; all work is a method of the `Model` that they give.
"""

import importlib
from typing import TYPE_CHECKING

from . import _core, _libsbml

__version__: str = _core.version
_libsbml.announce()

if TYPE_CHECKING:
    from ._api import *
else:
    # The `epistep` command lives in this package too, and must not wait for NumPy to load.
    def __getattr__(name):
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("epistep._api")
            globals().update({each: getattr(api, each) for each in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module 'epistep' has no attribute '{name}'")
        return globals()[name]

    def __dir__():
        return [*__getattr__("__all__"), "__version__"]
