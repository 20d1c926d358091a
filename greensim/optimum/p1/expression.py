"""Linear expressions in real numbers, for either back end."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias, Union

Sense = Literal["L", "G", "E"]
"""At most, at least, or equal to."""
Value: TypeAlias = Union["Linear", float]


class Linear:
    """A constant, plus a coefficient for each of some columns. A variable is one such term."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # A NumPy number on the left then leaves the operation to this class.

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    @property
    def column(self) -> int:
        """The column of an expression that is a single variable, or a negated flag."""
        (column,) = self.terms
        return column

    def __add__(self, other: Value) -> "Linear":
        return total([(1.0, self), (1.0, other)])

    def __sub__(self, other: Value) -> "Linear":
        return total([(1.0, self), (-1.0, other)])

    def __rsub__(self, other: float) -> "Linear":
        return total([(1.0, other), (-1.0, self)])

    def __mul__(self, factor: float) -> "Linear":
        if isinstance(factor, Linear):
            raise TypeError("a product of two variables is not linear")
        return total([(factor, self)])

    def __truediv__(self, divisor: float) -> "Linear":
        return self * (1 / divisor)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __bool__(self) -> bool:
        raise TypeError("a variable has no value yet, so `if`, `and`, `or` and `max` cannot use it")

    __radd__, __rmul__ = __add__, __mul__

    def __invert__(self) -> "Linear":
        """Negate a flag."""
        return 1 - self

    def __le__(self, other: Value) -> "Relation":
        return Relation(self - other, "L")

    def __ge__(self, other: Value) -> "Relation":
        return Relation(self - other, "G")

    def __eq__(self, other: Value) -> "Relation":  # type: ignore[override]
        return Relation(self - other, "E")


class Relation(NamedTuple):
    """How an expression compares with 0."""

    expression: Linear
    sense: Sense

    def __bool__(self) -> bool:
        raise TypeError(
            "a constraint is neither true nor false until the problem is solved. Write "
            "a <= x <= b as two constraints"
        )

    def holds_for_any_value(self) -> bool:
        """Whether a relation that has no variables is true."""
        constant = self.expression.constant
        return {"L": constant <= 0, "G": constant >= 0, "E": constant == 0}[self.sense]


Term: TypeAlias = tuple[float, Linear]


def total(terms: Iterable[tuple[float, Value]]) -> Linear:
    """The sum of each factor times its value."""
    coefficients: dict[int, float] = {}
    constant = 0.0
    for factor, value in terms:
        if isinstance(value, Linear):
            constant += factor * value.constant
            for column, coefficient in value.terms.items():
                coefficients[column] = coefficients.get(column, 0.0) + factor * coefficient
        else:
            constant += factor * value
    return Linear(coefficients, constant)


def count(flags: Iterable[Linear]) -> Linear:
    """Return the number of these flags that are set, as an expression."""
    return total((1.0, flag) for flag in flags)
