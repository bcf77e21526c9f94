"""Groups of flags that several commands share, as dataclasses."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any


def with_groups(command: Callable[..., int]) -> Callable[..., int]:
    """Show typer the fields of each dataclass parameter, and hand the command the dataclass.

    A group may hold other groups.
    """

    @functools.wraps(command)
    def flat(**values: Any) -> int:
        return _call(command, values)

    parameters = list(_flags_of(command))
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return flat


def _flags_of(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in _parameters(function):
        if _is_group(parameter):
            yield from _flags_of(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {
        each.name: _call(each.annotation, values) if _is_group(each) else values[each.name]
        for each in _parameters(function)
    }
    return function(**arguments)


@functools.cache
def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
