"""libSBML from its makers' wheel, python-libsbml, so that the system need not have it."""

import os
from importlib.machinery import PathFinder

from . import _core


def announce() -> None:
    """Tells the library where it is. It is loaded only when an SBML file is read."""
    package = PathFinder.find_spec("libsbml")
    if package is None or not package.submodule_search_locations:
        return
    library = PathFinder.find_spec("_libsbml", list(package.submodule_search_locations))
    if library is not None and library.origin is not None:
        _core.prefer_libsbml(os.path.abspath(library.origin))
