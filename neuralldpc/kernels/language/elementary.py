"""exp, log, sine and cosine on vectors, from their series, to about the precision of the type."""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from neuralldpc.kernels.language.compiler import cpu_has
from neuralldpc.kernels.language.values import INT32, Value, call

_MANTISSA_BITS = {32: 23, 64: 52}
_LN2 = math.log(2)
# ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
_LN2_HIGH = 0.693359375
_LN2_LOW = -2.121944400546905827679e-4


def _shortened(series: list[float], terms: int, low: float, high: float) -> list[float]:
    """Chebyshev's economisation: fewer terms, which are nearly as good from `low` to `high`."""
    series = list(series)
    while len(series) > terms:
        degree = len(series) - 1
        smallest: list[Any] = Chebyshev.basis(degree, [low, high]).convert(kind=Polynomial).coef.tolist()
        series = [own - series[-1] / smallest[-1] * share for own, share in zip(series[:-1], smallest, strict=False)]
    return series


_EXP = [(-1) ** power / math.factorial(power) for power in range(13)]
# e^0 must be exactly 1.
_EXP_SERIES = {32: [1.0, *_shortened(_EXP[1:8], 5, -_LN2 / 2, _LN2 / 2)], 64: _EXP}
# These three are series in the square of their argument.
_ARTANH = [2 / (2 * power + 1) for power in range(11)]
_ARTANH_SERIES = {32: _shortened(_ARTANH[:5], 3, 0, 0.04), 64: _ARTANH}
_COS, _SIN = (
    _shortened([(-1) ** power / math.factorial(2 * power + odd) for power in range(7)], 5, 0, math.pi**2 / 4)
    for odd in (0, 1)
)


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Lowest power first."""
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total.fma(x, coefficient)
    return total


def exp_of_minus(x: Value) -> Value:
    """e^−x, where the result is a normal number."""
    mantissa_bits = _MANTISSA_BITS[x.width]
    # Adding 1.5 · 2^mantissa_bits rounds to a whole number, which is left in the low bits.
    rounder = 1.5 * 2.0**mantissa_bits
    shifted = x.fma(-1 / _LN2, rounder)
    exponent = shifted - rounder
    rest = exponent.fma(_LN2, x) if x.width == 32 else exponent.fma(_LN2_LOW, exponent.fma(_LN2_HIGH, x))
    series = polynomial(rest, _EXP_SERIES[x.width])
    if (x.width, x.lanes) == (32, 16) and cpu_has("avx512f"):
        # The same product with a power of 2, in one instruction: on all lanes, and rounded as usual.
        arguments = series.ir, exponent.ir, series.ir, ir.IntType(16)(-1), INT32(4)
        return x.new(call(x.builder, "llvm.x86.avx512.mask.scalef.ps.512", x.ir.type, *arguments))
    return (series.bits() + (shifted.bits() << mantissa_bits)).view(f"f{x.width // 8}")


def log_ratio(top: Value, bottom: Value, times: float = 1.0, plus: float = 0.0) -> Value:
    """times · ln(top / bottom) + plus, of positive normal numbers.

    It takes one division: ln(a / b) = 2 artanh((a − b) / (a + b)), once b is brought near to a by a power of 2.
    """
    mantissa_bits, real = _MANTISSA_BITS[top.width], f"f{top.width // 8}"
    exponent = (top.bits() - bottom.bits() + (1 << (mantissa_bits - 1))) & -(1 << mantissa_bits)
    near = (bottom.bits() + exponent).view(real)
    z = (top - near) / (top + near)
    series = polynomial(z * z, [times * term for term in _ARTANH_SERIES[top.width]])
    return exponent.to(real).fma(times * _LN2 / 2**mantissa_bits, z.fma(series, plus))


def cos_and_sin(x: Value) -> tuple[Value, Value]:
    """For |x| ≤ π/2, in float32."""
    square = x * x
    return polynomial(square, _COS), x * polynomial(square, _SIN)
