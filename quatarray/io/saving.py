"""Put bytes into files whole or not at all, and into streams as they come."""

import errno
import glob
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .document import Files

_MOST_LINKS = 40
_NAME_BYTES = 100  # of a file's name, in its temporary's


@contextmanager
def _blaming(name: object) -> Iterator[None]:
    """An error must name the output: not its temporary, and not nothing, as that of a full disk does."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(name)) from None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for. Opening it anew would lose its place."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder, path.readlink())
    return None


def is_stream(path: Path) -> bool:
    """Whether the path names a device, a pipe or an open file, which must be written to and never replaced."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file() and not path.is_dir())


def write_to_stdout(chunks: Iterable[bytes]) -> None:
    with _blaming("standard output"):
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.writelines(chunks)
        else:  # a notebook's takes only text
            sys.stdout.write(b"".join(chunks).decode())
        sys.stdout.flush()


def _write_to_stream(path: Path, chunks: Iterable[bytes]) -> None:
    descriptor = _descriptor(path)
    sys.stdout.flush()
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.writelines(chunks)


def _temporary_prefix(target: Path, process: int) -> str:
    return f".{os.fsencode(target.name)[:_NAME_BYTES].decode(errors='ignore')}.{process}."


def remove_leftovers(path: Path, process: int) -> None:
    """Of a process that was killed while it wrote `path`."""
    target = Path(os.path.realpath(path))
    for temporary in target.parent.glob(glob.escape(_temporary_prefix(target, process)) + "*.tmp"):
        temporary.unlink(missing_ok=True)


def _writable_status(target: Path) -> os.stat_result | None:
    """None for a new file. Renaming needs only the folder's leave, so the file's own is asked here."""
    try:
        status = target.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not status.st_mode & 0o222 or not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "the file is read-only")
    return status


def _protect_like(descriptor: int, target: Path, status: os.stat_result) -> bool:
    """Give an open file the owner, the access lists and the mode of `target`. False if the owner cannot be given."""
    if not hasattr(os, "fchown"):
        return True
    own = os.fstat(descriptor)
    if (own.st_uid, own.st_gid) != (status.st_uid, status.st_gid):
        try:
            os.fchown(descriptor, status.st_uid, status.st_gid)
        except OSError:
            return False
    if hasattr(os, "listxattr"):
        with suppress(OSError):  # not every file system has them
            for name in os.listxattr(target):
                os.setxattr(descriptor, name, os.getxattr(target, name))
    if stat.S_IMODE(own.st_mode) != stat.S_IMODE(status.st_mode):
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
    return True


def _copy_into(temporary: Path, target: Path) -> None:
    """For somebody else's file, which a new one cannot stand in for. Room is claimed before a byte is changed."""
    with temporary.open("rb") as source, target.open("r+b") as stream:
        if hasattr(os, "posix_fallocate") and (size := temporary.stat().st_size):
            os.posix_fallocate(stream.fileno(), 0, size)
        shutil.copyfileobj(source, stream)
        stream.truncate()


@contextmanager
def _staged(path: Path, chunks: Iterable[bytes]) -> Iterator[None]:
    """Write a temporary file, which takes the place of `path` if the block ends well."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f"{_temporary_prefix(target, os.getpid())}{secrets.token_hex(4)}.tmp")
    try:
        with _blaming(path):
            status = _writable_status(target)
            mode = 0o666 if status is None else 0o600
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
                can_replace = status is None or _protect_like(stream.fileno(), target, status)
                stream.writelines(chunks)
                stream.flush()
                os.fsync(stream.fileno())
        yield
        with _blaming(path):
            if can_replace:
                temporary.replace(target)
            else:
                _copy_into(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def save(files: Files) -> None:
    """No file is replaced before all are written."""
    with ExitStack() as staged:
        for path, chunks in files.items():
            if is_stream(path):
                with _blaming(path):
                    _write_to_stream(path, chunks)
            else:
                staged.enter_context(_staged(path, chunks))
