"""What a reader is given: a file, the user's options, and the files beside it."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import Syntax, binary_syntax, head_of, text_syntax
from pebbleplan.formats.files import FilePath, name_of, read_file, suffix_of
from pebbleplan.formats.options import NO_OPTIONS, ReadOptions
from pebbleplan.formats.text.encoding import to_utf8
from pebbleplan.model.messages import located, notice


@dataclass(frozen=True)
class Disk:
    """The files of this machine, as seen from one folder."""

    folder: Path

    def find(self, paths: Iterable[str]) -> FilePath | None:
        """The first that exists."""
        within = (self.folder.absolute() / path for path in paths)
        found = next(filter(os.path.isfile, within), None)  # Path.is_file raises on a long name.
        return found and found.resolve()

    def open(self, path: FilePath) -> bytes:
        with located(name_of(path)):
            return read_file(path)


@dataclass(frozen=True)
class Uploads:
    """Files by name, in place of a disk, which an upload must never reach."""

    files: Mapping[str, bytes]
    opened: set[FilePath] = field(default_factory=set)

    def find(self, paths: Iterable[str]) -> FilePath | None:
        by_name = {PureWindowsPath(name).name: name for name in self.files}
        return next(filter(None, (by_name.get(PureWindowsPath(p).name) for p in paths)), None)

    def open(self, path: FilePath) -> bytes:
        if (name := os.fspath(path)) not in self.files:
            raise InputError(f"No uploaded file is called {name[:80]!r}. Upload it too.")
        self.opened.add(name)
        return self.files[name]


@dataclass
class Source:
    """Each view of the content is made when it is first asked for."""

    name: str
    data: bytes
    options: ReadOptions = NO_OPTIONS
    files: Disk | Uploads = field(default_factory=lambda: Uploads({}))
    maps: dict[bytes, Any] = field(default_factory=dict)
    """The maps of files read before, by their content. Instances on one share their layout."""
    is_guess: bool = False
    """Whether `text` had to assume a code page."""
    map_name: str | None = None
    """Of the file that `map` has opened."""

    @cached_property
    def suffix(self) -> str:
        return suffix_of(self.name)

    @cached_property
    def syntax(self) -> Syntax:
        return binary_syntax(self.data, self.suffix) or text_syntax(self.text, self.suffix)

    @cached_property
    def text(self) -> bytes:
        """As UTF-8."""
        text, self.is_guess = to_utf8(self.data, self._clues())
        return text

    @cached_property
    def head(self) -> bytes:
        return self.data[:64] if self.syntax == "binary" else head_of(self.text)

    @cached_property
    def document(self) -> Any:
        """The value of JSON or YAML. A parser is imported only when needed, for a quick start."""
        if self.syntax == "json":
            from pebbleplan.formats.text.json_document import parse_json

            return parse_json(self.text)
        from pebbleplan.formats.text.yaml_document import parse_yaml

        return parse_yaml(self.text)

    def beside(self, *paths: str) -> "Source | None":
        """The first of these files that exists."""
        found = self.files.find(paths)
        return None if found is None else self._open(found)

    def map(self, name: str, paths: Iterable[str]) -> "Source":
        """The map that this file calls `name`: the user's, or else the first of `paths`."""
        if (found := self.options.map or self.files.find(paths)) is None:
            if not isinstance(self.files, Uploads):
                cure = "Give it with --map."
                raise InputError(f"The map {name[:80]!r} is not found near this file. {cure}")
            found = PureWindowsPath(name).name
        opened = self._open(found)
        self.map_name = opened.name
        if isinstance(self.files, Uploads) and name and _bare(name) != _bare(opened.name):
            notice(
                f"it names the map {name[:80]!r}, but {opened.name[:80]!r} is used. "
                "Check that they are the same."
            )
        return opened

    def _open(self, path: FilePath) -> "Source":
        return Source(Path(name_of(path)).name, self.files.open(path))

    def _clues(self) -> Iterator[str]:
        """Words that the file should hold, since the options name them."""
        for option in (self.options.starts, self.options.targets, self.options.root):
            for item in option if isinstance(option, list | tuple) else [option]:
                yield from re.findall(r"\w+", item) if isinstance(item, str) else ()


def _bare(path: str) -> str:
    return PureWindowsPath(path).name.lower().removesuffix(".gz")
