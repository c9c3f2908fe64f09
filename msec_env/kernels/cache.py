"""Keeps compiled kernels on disk. A stale, foreign or damaged file costs a compile, and no more.

numba's own cache notices edits to a kernel's own file only, and keeps an index apart from the
machine code, so that the two can come to disagree. Here each compiled form is one file, written
atomically. Its name and its checksum both depend on everything that the code was made from.
"""

import hashlib
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ..utils.files import write_atomically
from ..version import LOADED_AT, __version__

_CHECKSUM_BYTES = 32


def _sources_in(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources_in(entry)


@cache
def source_digest(package: str) -> str:
    """Stands for the release, and for every source that a kernel of this package can see."""
    seen = __version__ if package == "msec_env" else source_digest("msec_env")
    digest = hashlib.sha256(seen.encode())
    for source in _sources_in(files(package)):
        digest.update(source.name.encode())
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _was_edited_since_loading(package: str) -> bool:
    """If so, its digest may be of other code than that which runs."""
    sources = (each for name in {package, "msec_env"} for each in _sources_in(files(name)))
    records = [source.stat() for source in sources if isinstance(source, Path)]
    now = time.time()  # a stamp from the future is a wrong clock's, and no edit
    return any(LOADED_AT < stamp <= now for it in records for stamp in (it.st_mtime, it.st_ctime))


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The files of one kernel. numba says in which folder they go, and raises if there is none."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._package = package = function.__module__.partition(".")[0]
        module = function.__module__.rpartition(".")[2]
        self._kernel = f"{module}.{function.__name__}"
        self._sources = source_digest(package)

    def load_overload(self, types: Any, target_context: Any) -> Any:
        """The kernel as compiled for these argument types; or None, and numba compiles it."""
        target_context.refresh()
        try:
            made_from = self._made_from(types, target_context.codegen())
            content = self._path(made_from).read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum != _checksum(made_from, code):
                return None
            loaded = self._impl.rebuild(target_context, pickle.loads(code))
        except Exception:  # whatever is wrong with the file, compiling mends it
            return None
        return loaded if tuple(loaded.signature.args) == tuple(types) else None

    def save_overload(self, types: Any, compiled: Any) -> None:
        """Keep the kernel if there is room, in place of those from other sources."""
        if not self._impl.check_cachable(compiled) or _was_edited_since_loading(self._package):
            return
        made_from = self._made_from(types, compiled.codegen)
        code = dumps(self._impl.reduce(compiled))
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._kernel}-*.nbc"):
                if self._sources not in path.name:
                    path.unlink()
        with suppress(OSError):
            write_atomically(self._path(made_from), _checksum(made_from, code) + code)

    def _made_from(self, types: Any, codegen: Any) -> bytes:
        tools = sys.version, numba.__version__, np.__version__
        processor = codegen.magic_tuple()
        return repr((self._kernel, self._sources, list(map(str, types)), tools, processor)).encode()

    def _path(self, made_from: bytes) -> Path:
        form = hashlib.sha256(made_from).hexdigest()[:16]
        return Path(self.cache_path, f"{self._kernel}-{self._sources}-{form}.nbc")


def _checksum(made_from: bytes, code: bytes) -> bytes:
    return hashlib.sha256(made_from + code).digest()
