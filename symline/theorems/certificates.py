"""Re-checking a saved proof."""

from pathlib import Path

from symline.core.decimals import long_integers
from symline.core.errors import InputError
from symline.proofs.prove import CertificateCheck
from symline.theorems import checker


@long_integers()
def check_certificate(path: str | Path) -> CertificateCheck:
    """Re-check a saved proof with symline/theorems/checker.py, which also runs on its own."""
    try:
        return CertificateCheck(*checker.check_file(path))
    except checker.Unreadable as error:
        raise InputError(str(error)) from None
