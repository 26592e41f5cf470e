"""Walks through XML, element by element. No entity is ever expanded."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.parsers import expat

from pebbleplan.errors import InputError, LimitError
from pebbleplan.model.messages import LineError, check_depth

_ENTITY = re.compile(rb"&(?!(?:lt|gt|amp|quot|apos);)[A-Za-z_]")


class Element(NamedTuple):
    tag: str
    """Without its namespace's prefix."""
    attributes: dict[str, str]
    line: int
    data: dict[str, str]
    """What the reader has noted of its children."""

    def required(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise InputError(f"This {self.tag} has no {attribute}. Give it one.")
        return self.attributes[attribute]


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Blame an element's line for the errors within, when the walk is over."""
    try:
        yield
    except (LimitError, LineError):
        raise
    except InputError as error:
        raise LineError(line, str(error)) from None


def walk_xml(
    text: bytes,
    on_open: Callable[[list[Element]], None],
    on_close: Callable[[list[Element], str], None] = lambda *_: None,
) -> None:
    """Both get the open elements, from the root down, and `on_close` the last one's first text."""
    parser = expat.ParserCreate("utf-8")
    body = text.lstrip()
    blank_lines = text.count(b"\n", 0, len(text) - len(body))
    path: list[Element] = []
    texts: list[str] = []
    first_texts = [""]
    deepest = 0

    def check_doctype(name: str, system: Any, public: Any, has_definitions: int) -> None:
        if has_definitions or _ENTITY.search(text):
            raise InputError("The DOCTYPE defines entities, which are never expanded. Remove it.")

    def begin(name: str, attributes: dict[str, str]) -> None:
        nonlocal deepest
        line = blank_lines + parser.CurrentLineNumber
        path.append(Element(name.rpartition(":")[2], attributes, line, {}))
        first_texts[-1:] = first_texts[-1] or "".join(texts), ""
        texts.clear()
        if len(path) > deepest:
            check_depth(deepest := len(path))
        on_open(path)

    def end(_: str) -> None:
        on_close(path, first_texts.pop() or "".join(texts))
        texts.clear()
        path.pop()

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = check_doctype
    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler = texts.append
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        message = f"This is not valid XML: {expat.ErrorString(error.code)}. Export it again."
        raise LineError(blank_lines + error.lineno, message) from None
    except LimitError:
        raise
    except InputError as error:
        line = path[-1].line if path else blank_lines + parser.CurrentLineNumber
        raise LineError(line, str(error)) from None
