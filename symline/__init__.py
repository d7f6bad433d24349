"""Formulas, proofs and certified digits for finite-buffer line networks.

The public names are listed in ``__init__.pyi`` and load on first use, so that a command pays
only for the libraries it needs.
"""

import sys

import lazy_loader

from symline._moved import Redirect

__version__ = "0.3.0"

sys.meta_path.insert(0, Redirect())

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
