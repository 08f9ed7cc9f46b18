"""A file appears whole or not at all, and a failure leaves an older one as it was."""

import errno
import os
import secrets
import shutil
from pathlib import Path

from ._options import FilePath


def write(text: str, path: FilePath | None) -> str | None:
    """Without a path, gives the text back."""
    if path is None:
        return text
    content = text.encode("utf-8", "surrogateescape")
    given = Path(path)
    if given.exists() and not given.is_file():  # a pipe or a device
        given.write_bytes(content)
        return None
    try:
        # Writing through a link must not replace the link.
        _replace(Path(os.path.realpath(given)), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    return None


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".epistep-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
