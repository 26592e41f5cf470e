"""Parses YAML into lists, dicts and strings. No tag builds an object, and `no` stays a word."""

from dataclasses import dataclass, field
from typing import Any

import yaml

from pebbleplan.errors import InputError
from pebbleplan.model.ids import show
from pebbleplan.model.limits import MAX_DEPTH
from pebbleplan.model.messages import LineError, check_depth, check_values

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TUPLE = "tag:yaml.org,2002:python/tuple"


@dataclass
class _Open:
    """An unfinished list or mapping. A mapping's items are keys and values in turn."""

    start: Any
    values_before: int
    items: list[Any] = field(default_factory=list)


def parse_yaml(text: bytes) -> Any:
    try:
        return _build(yaml.parse(text.decode().replace("\xa0", " "), _LOADER))
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and has its own limit.
            check_depth(MAX_DEPTH.value + 1)
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise LineError(
            line,
            f"This is not valid YAML: {error.problem}. Check the indentation, and use no tabs.",
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError("The YAML holds a control character. Remove it.") from None


def _build(events: Any) -> Any:
    stack, values, deepest = [_Open(None, 0)], 0, 0
    anchors: dict[str | None, tuple[Any, int]] = {}
    value: Any
    for event in events:
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) not in (None, _TUPLE):
            raise LineError(line, f"The tag {show(tag)} is not read. Only !!python/tuple is.")
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, values))
            if len(stack) - 1 > deepest:
                check_depth(deepest := len(stack) - 1)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            value = _mapping(closed) if isinstance(event, yaml.MappingEndEvent) else closed.items
            values += 1
            anchors[closed.start.anchor] = value, values - closed.values_before
        elif isinstance(event, yaml.ScalarEvent):
            value, values = event.value, values + 1
            anchors[event.anchor] = value, 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise LineError(
                    line, f"The alias *{event.anchor} has no finished anchor before it."
                )
            value, size = anchors[event.anchor]
            values += size
        else:
            continue
        stack[-1].items.append(value)
        check_values(values)  # An alias counts as if it were spelled out.
    documents = [document for document in stack[0].items if document != ""]
    if len(documents) != 1:
        raise InputError(f"The file has {len(documents)} YAML documents. Give exactly one.")
    return documents[0]


def _mapping(closed: _Open) -> dict[str, Any]:
    mapping, line = {}, closed.start.start_mark.line + 1
    for key, value in zip(closed.items[::2], closed.items[1::2], strict=True):
        if not isinstance(key, str) or key == "<<":
            raise LineError(line, "A key in this block is a list or a merge. Use plain keys.")
        if key in mapping:
            raise LineError(line, f"The key {show(key)} appears twice in this block. Remove one.")
        mapping[key] = value
    return mapping
