"""Let the readers of lists, which take files, read a GeoDataFrame."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from beaconplan.model.memory_layer import MemoryLayer
from beaconplan.model.notices import Notice
from beaconplan.runtime.errors import InputError, OutputError


class Files:
    """Temporary files for memory layers. Messages do not name their folder."""

    def __init__(self, folder: Callable[[], Path]) -> None:
        self._make_folder, self._prefix = folder, ""

    def path(self, given: str | Path) -> Path:
        """The path of a file, or of a copy of a memory layer."""
        if not isinstance(given, MemoryLayer):
            return Path(given)
        try:
            self._prefix = self._prefix or f"{self._make_folder()}{os.sep}"
            Path(self._prefix, given).write_text(given.content, encoding="utf-8")
        except OSError as error:
            raise OutputError(f"cannot use the temporary folder: {error}") from None
        return Path(self._prefix, given)

    def plain(self, text: str) -> str:
        """A message without the temporary folder."""
        return text.replace(self._prefix, "")

    def shown(self, notice: Notice) -> Notice:
        """A warning without the temporary folder."""
        return replace(notice, text=self.plain(notice.text))


@contextmanager
def layers_as_files() -> Iterator[Files]:
    """The files last as long as the block. No folder is made unless one is needed."""
    with ExitStack() as stack:
        files = Files(lambda: Path(stack.enter_context(tempfile.TemporaryDirectory())))
        try:
            yield files
        except InputError as error:
            raise InputError(files.plain(str(error))) from None
