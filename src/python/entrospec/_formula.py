"""The formula of one of HyperSpy's functional axes. It comes from a file, so it is never run."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan")
_LONGEST = 500


def _value(node: ast.expr, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name):
            return np.asarray(names[name], np.float64)
        case ast.BinOp(left, operator, right):
            return _OPERATORS[type(operator)](_value(left, names), _value(right, names))
        case ast.UnaryOp(operator, operand):
            return _OPERATORS[type(operator)](_value(operand, names))
        case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
            return getattr(np, name)(_value(argument, names))
    raise ValueError


def evaluate_formula(formula: str, names: Mapping[str, Any]) -> NDArray[np.float64]:
    try:
        if len(formula) > _LONGEST:
            raise ValueError
        return np.asarray(_value(ast.parse(formula.replace("^", "**"), mode="eval").body, names))
    except (SyntaxError, KeyError, ValueError, TypeError):
        raise _core.Error(
            f"the formula of its axis, {formula[:60]!r}, is not read; in HyperSpy, call "
            "convert_to_non_uniform_axis"
        ) from None
