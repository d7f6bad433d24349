"""Writing files without losing what was there."""

import os
import shutil
import stat
import uuid
from contextlib import suppress
from pathlib import Path

from symline.base.errors import InputError, quoted

_OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")


def refuse_existing(path: Path, force: bool, or_else: str = "") -> None:
    if path.exists() and not force:
        raise InputError(f"{quoted(str(path), 200)} exists; give --force to replace it{or_else}")


def write_new(path: str | os.PathLike[str], text: str | bytes, *, force: bool = False) -> None:
    """A file appears whole or not at all. A link is followed, and a pipe or a device written to."""
    path = Path(path)
    refuse_existing(path, force)
    data = text.replace("\n", os.linesep).encode() if isinstance(text, str) else text
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _is_stream(path: Path) -> bool:
    """Standard output may lead to a file, which the shell has opened and must keep."""
    try:
        return str(path).startswith(_OPEN_FILES) or not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):  # There is no old file, or the disk keeps no permissions.
                shutil.copymode(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # Some disks say only now that they are full.
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
