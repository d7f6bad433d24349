"""What `prove` and `check_certificate` return."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from symline.base.errors import InputError
from symline.base.files import write_new
from symline.proofs.certificates.writer import Argument
from symline.proofs.verdicts import Point, Verdict, describe, sentence
from symline.values.results import Block, Facts, Result

_SHORT_CLAIM = 200


@dataclass(frozen=True, repr=False)
class Proof(Result):
    """What `prove` found.

    Attributes
    ----------
    claim : str
        The claim, as text.
    verdict : str
        "proved"; "refuted"; "checked", if it held wherever it was tried; or "undecided".
    evidence : str
        What the verdict rests on.
    witness : dict or None
        If refuted, exact values of the symbols at which the claim fails.
    scope : str
        The ranges and assumptions over which the claim was taken.
    notes : tuple of str
        Remarks, such as that a symbol hides a quantity of the same name.

    Examples
    --------
    >>> found = prove("capacity <= 1 - e1", Line(buffers=[2]))
    >>> found.verdict, found.scope
    ('proved', 'for all e1, e2 in (0, 1)')
    """

    claim: str
    verdict: Verdict
    evidence: str
    witness: Point | None
    scope: str = ""
    _argument: Argument | None = None
    _longest_shown: float = _SHORT_CLAIM
    notes: tuple[str, ...] = ()

    def blocks(self) -> Iterator[Block]:
        scope = f" {self.scope}" if self.verdict == "proved" else f" (claimed {self.scope})"
        verdict = self.verdict + scope * self.scope.startswith("for all")
        witness = {"witness": describe(self.witness)} if self.witness else {}
        whole = len(self.claim) <= self._longest_shown
        claim = self.claim if whole else f"{self.claim[:40]} ... {self.claim[-25:]}"
        yield Facts({"verdict": verdict, "claim": claim, **witness})
        yield sentence(self.evidence)
        yield from self.notes
        if not whole:
            yield "The claim is shortened; --full or .render(full=True) shows all of it."

    def render(self, *, full: bool = False, **layout: Any) -> str:
        """As text or LaTeX, like every result. With `full`, a long claim is shown whole."""
        shown = replace(self, _longest_shown=math.inf) if full else self
        return Result.render(shown, full=full, **layout)

    def certificate(self) -> dict[str, Any]:
        """The proof as JSON data, in the format of docs/claims.md.

        Raises
        ------
        InputError
            If the claim is not proved, or its proof is one that the checker cannot follow.
        """
        if self.verdict != "proved" or self._argument is None:
            raise InputError("only a proved claim has a certificate")
        return self._argument.certificate()

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the certificate to `path`. An existing file is replaced only with `force`."""
        write_new(path, json.dumps(self.certificate()) + "\n", force=force)


@dataclass(frozen=True, repr=False)
class CertificateCheck(Result):
    """What `check_certificate` found.

    Attributes
    ----------
    valid
        Whether the file holds a correct proof.
    message
        What the file proves, or why it does not.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     prove("x < 1").save(f"{folder}/proof.json")
    ...     check_certificate(f"{folder}/proof.json").valid
    True
    """

    valid: bool
    message: str

    def blocks(self) -> Iterator[Block]:
        yield self.message
