"""Options that are passed as keywords, made visible to `help()` and to notebooks."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_fields_of(options: type[Any]) -> Callable[[Function], Function]:
    """List a dataclass's fields in a function's signature, before the `**` parameter that receives them.

    Type checkers and editors read the `Unpack[...]` of that parameter instead.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        if rest.kind is not rest.VAR_KEYWORD:
            raise TypeError(f"{function.__name__} takes no keywords")
        keywords = [
            inspect.Parameter(field.name, rest.KEYWORD_ONLY, default=field.default, annotation=field.type)
            for field in fields(options)
            if field.name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *keywords, rest])
        return function

    return decorate
