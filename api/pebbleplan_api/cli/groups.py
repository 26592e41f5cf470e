"""Options that several commands share are declared once, as the fields of a dataclass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, ClassVar

from typer import Option


@dataclass(frozen=True)
class Flags:
    """A flag for each field of `declared`, whose fields come from `modes.options.option`."""

    declared: ClassVar[Any]
    given: dict[str, Any] = field(default_factory=dict)
    """Only those that the user typed, so that each command can have defaults of its own."""

    @classmethod
    def parameters(cls) -> Iterator[Parameter]:
        for each in fields(cls.declared):
            flag = Option(f"--{each.name.replace('_', '-')}", **each.metadata)
            kind: Any = each.type
            annotation = Annotated[kind | None, flag]
            yield Parameter(each.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of each `Flags` parameter, and hand the command the given ones."""
    groups: dict[str, type[Flags]] = {}
    shown: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and issubclass(group, Flags):
            groups[name] = group
            shown += group.parameters()
        else:
            shown.append(parameter)

    @wraps(command)
    def gathered(**given: Any) -> None:
        for name, group in groups.items():
            values = {each.name: given.pop(each.name) for each in fields(group.declared)}
            given[name] = group({key: value for key, value in values.items() if value is not None})
        command(**given)

    keywords = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in shown]
    vars(gathered)["__signature__"] = Signature(keywords)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gathered
