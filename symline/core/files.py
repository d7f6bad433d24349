"""Writing files without losing what was there."""

import os
from pathlib import Path

from symline.core.errors import InputError, quoted


def refuse_existing(path: Path, force: bool, or_else: str = "") -> None:
    if path.exists() and not force:
        raise InputError(f"{quoted(str(path), 200)} exists; give --force to replace it{or_else}")


def write_new(path: str | Path, text: str, *, force: bool = False) -> None:
    """The file appears whole or not at all."""
    path = Path(path)
    refuse_existing(path, force)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
