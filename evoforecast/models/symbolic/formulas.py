"""Formulas as data: lists of operator names, column numbers (int) and constants (float) in prefix order."""

from collections.abc import Callable, Sequence

import numpy as np

Token = str | int | float

OPERATORS: dict[str, tuple[int, str, Callable[..., np.ndarray]]] = {
    "add": (2, "({} + {})", np.add),
    "subtract": (2, "({} - {})", np.subtract),
    "multiply": (2, "({} * {})", np.multiply),
    # The analytic quotient and the root of a magnitude are defined for every input.
    "divide": (2, "({} / sqrt(1 + {}^2))", lambda a, b: a / np.sqrt(1 + b * b)),
    "root": (1, "sqrt(abs({}))", lambda a: np.sqrt(np.abs(a))),
    "tanh": (1, "tanh({})", np.tanh),
}


def evaluate(tokens: Sequence[Token], columns: np.ndarray) -> np.ndarray:
    """The formula on all rows at once. `columns` is inputs x rows."""
    stack: list[np.ndarray | float] = []
    with np.errstate(all="ignore"):
        for token in reversed(tokens):
            if isinstance(token, str):
                arity, _, function = OPERATORS[token]
                stack.append(function(*[stack.pop() for _ in range(arity)]))
            else:
                stack.append(columns[token] if isinstance(token, int) else token)
    values = np.broadcast_to(stack[0], columns.shape[1:])
    return np.where(np.abs(values) < 1e9, values, 0.0)


def spell(tokens: Sequence[Token], names: Sequence[str]) -> str:
    stack: list[str] = []
    for token in reversed(tokens):
        if isinstance(token, str):
            arity, pattern, _ = OPERATORS[token]
            stack.append(pattern.format(*[stack.pop() for _ in range(arity)]))
        else:
            stack.append(f"[{names[token]}]" if isinstance(token, int) else f"{token:.3g}")
    return stack[0]
