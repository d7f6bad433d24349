"""Formulas, proofs and certified digits for finite-buffer line networks.

The public names are listed in ``__init__.pyi`` and load on first use, so that a command pays
only for the libraries it needs.
"""

import sys

import lazy_loader

from symline._moved import Redirect

sys.meta_path.insert(0, Redirect())

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _load(name)
