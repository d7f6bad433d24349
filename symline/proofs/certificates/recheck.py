"""Re-checking a saved proof."""

from pathlib import Path

from symline.algebra.decimals import long_integers
from symline.base.errors import InputError
from symline.proofs.certificates import checker
from symline.proofs.results import CertificateCheck


@long_integers()
def check_certificate(path: str | Path) -> CertificateCheck:
    """Re-check a saved proof with `proofs/certificates/checker.py`, which also runs on its own.

    Parameters
    ----------
    path : str or Path
        A file from `Proof.save` or from ``symline prove --certificate``.

    Returns
    -------
    CertificateCheck
        Whether it is `valid`, and a `message` that says what it proves, or why it does not.

    Raises
    ------
    InputError
        If the file is not a certificate, or is too large to check.

    Examples
    --------
    >>> import symline, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     symline.prove("x*(1 - x) <= 1/4").save(f"{folder}/proof.json")
    ...     check_certificate(f"{folder}/proof.json")
    Valid. The certificate proves 'x*(1 - x) <= 1/4' for all x in (0, 1).
    """
    try:
        return CertificateCheck(*checker.check_file(path))
    except checker.Unreadable as error:
        raise InputError(str(error)) from None
