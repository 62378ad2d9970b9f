"""DEAP's operators by name, and users' own of the same form."""

import inspect
import random
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from deap import tools

from evoforecast._utils.errors import InputError, unknown
from evoforecast.search.private_random import drawing_from

Operator = str | dict[str, Any] | Callable[..., Any]
"""A name such as `cxUniform`; a table with that `name` and its parameters; or a function."""
_PREFIXES = {"select": "sel", "mate": "cx", "mutate": "mut"}
_LEADING = {"select": 2, "mate": 2, "mutate": 1}
"""The arguments that the algorithm gives: individuals and a count, two parents, or one child."""
_USUAL = {
    "indpb": 0.5, "alpha": 0.5, "eta": 2.0, "low": 0, "up": 1, "mu": 0.0, "sigma": 1.0, "epsilon": 0.5,
    "parsimony_size": 1, "fitness_first": True,
}  # fmt: skip
_shared_random = threading.Lock()


def operator_name(operator: Operator) -> str:
    """Return what a report calls an operator."""
    if isinstance(operator, str | Mapping):
        return str(operator if isinstance(operator, str) else operator.get("name"))
    return str(getattr(getattr(operator, "func", operator), "__name__", "a function"))


@contextmanager
def _seeded_from(source: random.Random) -> Iterator[None]:
    """A user's function draws from the modules' shared state, which is lent to it and then put back."""
    with _shared_random:
        states = random.getstate(), np.random.get_state()
        random.seed(seed := source.getrandbits(32))
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])


def bound(role: str, operator: Operator, source: random.Random, sizes: Mapping[str, Any]) -> Callable[..., Any]:
    """Return the operator as a function of its leading arguments alone, which draws from `source`.

    A parameter that has no value is taken from the algorithm's `sizes`, or else has its usual one.
    """
    given = {}
    if isinstance(operator, str | Mapping):
        name, given = operator_name(operator), {} if isinstance(operator, str) else dict(operator)
        given.pop("name", None)
        names = [
            one for one in dir(tools) if one.startswith(_PREFIXES[role]) and inspect.isfunction(getattr(tools, one))
        ]
        if name not in names:
            raise unknown(f"operator to {role}:", name, names)
        function = getattr(drawing_from(source, inspect.getmodule(getattr(tools, name)) or tools), name)
    else:
        function = operator
    usual = _USUAL | dict(sizes)
    for parameter in list(inspect.signature(function).parameters.values())[_LEADING[role] :]:
        if parameter.default is parameter.empty and parameter.name in usual:
            given.setdefault(parameter.name, usual[parameter.name])
    function = partial(function, **given)

    def call(*arguments: Any) -> Any:
        try:
            if isinstance(operator, str | Mapping) and role != "select":
                return function(*arguments)
            with _seeded_from(source):
                return function(*arguments)
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"'{operator_name(operator)}' cannot {role} strings of bits ({type(error).__name__}: {error}). Choose "
                "another operator, or give its parameters in a table with its name."
            ) from error

    return call
