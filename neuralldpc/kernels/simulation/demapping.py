"""The exact LLRs of a Gray-mapped amplitude modulation in unit noise, by folding the axis once for each bit.

A bit is the side of the fold on which a level lies. Each level then meets its mirror image, whose likelihood is its own
times a power of one number. So a bit costs two exponentials and a logarithm, however many levels there are.
"""

import numpy as np

from neuralldpc.kernels.language.elementary import exp_of_minus, log_ratio
from neuralldpc.kernels.language.values import Value

# A likelihood this far below another, in nats, is lost in their sum. Going no lower avoids subnormal numbers.
_NEGLIGIBLE = 20.0


def _decay(nats: Value) -> Value:
    return exp_of_minus(nats.min(_NEGLIGIBLE))


def _powers(first: Value, factor: Value, count: int) -> list[Value]:
    powers = [first]
    while len(powers) < count:
        powers.append((powers[-1] * factor).max(float(np.exp(-_NEGLIGIBLE))))
    return powers


class Demapper:
    """The levels arrive as `spacing` times the odd numbers."""

    def __init__(self, bits: int, spacing: Value) -> None:
        self.bits, self.spacing = bits, spacing
        # Seen from a fold, each level is less likely than the one before it by these.
        first = _decay(spacing * spacing * 4)
        self._falls = _powers(first, first, 2 ** (bits - 1) - 1)

    def llrs(self, received: Value) -> list[Value]:
        spacing, places = self.spacing, [received]
        if self.bits == 1:
            return [received * (spacing * 2)]
        for bit in range(self.bits - 1):
            places.append(spacing.fma(2 ** (self.bits - 1 - bit), -abs(places[-1])))
        # For each level that is left, the likelihood of all that fell on it, over its own.
        weights, opposites = [received.like(1)] * 2**self.bits, []
        for place in places:
            ratio, half = _decay(abs(place) * (spacing * 2)), len(weights) // 2
            sides = list(zip(weights[half - 1 :: -1], weights[half:], strict=True))
            near = [(place < 0).select(outer, inner) for inner, outer in sides]
            far = [(place < 0).select(inner, outer) for inner, outer in sides]
            opposites.append(self._total(far, ratio))
            mirrored = _powers(ratio, ratio * ratio, half)
            weights = [other.fma(power, own) for own, other, power in zip(near, far, mirrored, strict=True)]
        llrs, last = [], abs(places[-1])
        for place, opposite in zip(places, opposites, strict=True):
            size = abs(place)
            max_log = size * (spacing * 2) if place is places[-1] else (size + last) * (size - last).fma(0.5, spacing)
            rest = log_ratio((-opposite).fma(_decay(max_log), weights[0]), opposite)
            llrs.append((max_log + rest).negated_where(place < 0))
        return llrs

    def _total(self, weights: list[Value], ratio: Value) -> Value:
        """The likelihood of all levels beyond a fold, over that of the first."""
        total = weights[-1]
        for level in reversed(range(len(weights) - 1)):
            total = total.fma(ratio * self._falls[level], weights[level])
        return total
