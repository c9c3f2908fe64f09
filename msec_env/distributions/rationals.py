"""Probabilities as exact fractions, so that a ratio on a threshold counts as on it."""

import math
import numbers
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ..utils.checks import InputError, brief
from ..utils.limits import check_memory

SUM_TOLERANCE = Fraction(1, 10**5)
_SIMPLE_DENOMINATOR = 10**6
_COPIES_OF_EACH_WEIGHT = 4  # with their running sums


def parse_number(name: str, number: object) -> Fraction | float:
    """A Fraction for an integer, a Fraction or text such as "5/28"; else a float, "10%" too."""
    try:
        if isinstance(number, numbers.Rational) and not isinstance(number, bool):
            return Fraction(int(number.numerator), int(number.denominator))
        if isinstance(number, str) and "/" in number:
            return Fraction(number.replace(" ", ""))
        if isinstance(number, str) and number.rstrip().endswith("%"):
            return float(Decimal(number.rstrip()[:-1]) / 100)
        if isinstance(number, numbers.Real | Decimal | str):
            return float(str(number))  # by its digits, so that float32's 0.2 is 0.2
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f'{name} must be numbers or fractions like "5/28", got {brief(number)}')


def _intended_fraction(probability: object) -> Fraction:
    """The simple fraction that a float was rounded from, or else its decimal digits."""
    number = parse_number("probabilities", probability)
    if not 0 <= number < math.inf:
        raise InputError(
            f"probabilities must be finite, not NaN and not negative, got {brief(probability)}"
        )
    if isinstance(number, Fraction):
        return number
    simple = Fraction(number).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if abs(float(simple) - number) <= 8 * math.ulp(number) else Fraction(repr(number))


def integer_weights(probabilities: Sequence[object]) -> list[int]:
    """Integers in the same proportions as `probabilities`, which must sum to 1."""
    fractions = [_intended_fraction(probability) for probability in probabilities]
    denominator = _common_denominator(fractions)
    weights = [f.numerator * (denominator // f.denominator) for f in fractions]
    if abs(Fraction(sum(weights), denominator) - 1) > SUM_TOLERANCE:
        total = Decimal(sum(weights)) / denominator
        raise InputError(f"probabilities must sum to 1, but they sum to {total:.10g}")
    return weights


def _common_denominator(fractions: Sequence[Fraction]) -> int:
    """It can have as many digits as there are fractions, and every weight is then that long."""
    common = 1
    for denominator in {fraction.denominator for fraction in fractions}:
        common = math.lcm(common, denominator)
        check_memory(
            f"keeping {len(fractions):,} probabilities exact",
            _COPIES_OF_EACH_WEIGHT * len(fractions) * sys.getsizeof(common),
            "Give them as floats, or as fractions with a small common denominator",
        )
    return common


def round_up(fraction: Fraction, max_denominator: int) -> Fraction:
    """The least fraction ≥ `fraction` whose denominator is at most `max_denominator`.

    No b/t with t ≤ max_denominator lies between the two, so comparisons with it are unchanged.
    """
    near = fraction.limit_denominator(max_denominator)
    if near >= fraction:
        return near
    # The next term c/d of the Farey sequence after a/b has bc − ad = 1 and the largest such d.
    a, b = near.numerator, near.denominator
    d = max_denominator - (max_denominator + pow(a, -1, b)) % b
    return Fraction((a * d + 1) // b, d)
