"""The exact LLRs of a Gray-mapped amplitude modulation in unit noise, by folding the axis once for each bit.

A bit is the side of the fold on which a level lies. Each level then meets its mirror image, whose likelihood is its own
times a power of one number. So a bit costs two exponentials and a logarithm, however many levels there are.
"""

import numpy as np

from neuralldpc.kernels.language.elementary import exp_of_minus, log_ratio
from neuralldpc.kernels.language.stages import Cut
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


def exact_llrs(bits: int, spacing: Value, received: Value, cut: Cut) -> list[Value]:
    """The levels arrive as `spacing` times the odd numbers. That is one number for the whole loop, or a vector."""
    if bits == 1:
        return [received * (spacing * 2)]
    places = [received]
    for bit in range(bits - 1):
        places.append(spacing * 2 ** (bits - 1 - bit) - abs(places[-1]))
    sizes = [abs(place) for place in places]
    gaps = [size * (spacing * 2) for size in sizes]
    max_logs = [(size + sizes[-1]) * (size - sizes[-1]).fma(0.5, spacing) for size in sizes[:-1]] + gaps[-1:]
    carried = cut(*places, *max_logs, *gaps[:-1], *[spacing * spacing * 4] * bool(spacing.lanes))
    carried = cut(*carried[: 2 * bits], *map(_decay, carried[bits:]))
    places, max_logs, decays = (carried[start : start + bits] for start in range(0, 3 * bits, bits))
    ratios = [*carried[3 * bits : 4 * bits - 1], decays[-1]]
    fall = carried[-1] if spacing.lanes else _decay(spacing * spacing * 4)
    total, opposites = _folded(places, ratios, _powers(fall, fall, 2 ** (bits - 1) - 1))
    owns = [(-opposite).fma(decay, total) for opposite, decay in zip(opposites, decays, strict=True)]
    carried = cut(*places, *max_logs, *owns, *opposites)
    by_bit = [carried[bit::bits] for bit in range(bits)]
    return [(max_log + log_ratio(own, opposite)).flipped_by(place) for place, max_log, own, opposite in by_bit]


def _folded(places: list[Value], ratios: list[Value], falls: list[Value]) -> tuple[Value, list[Value]]:
    """The likelihood of all levels, over the nearest one's; and of those beyond each fold, over the first of them.

    Beyond a fold, level i + 1 is less likely than level i by the fold's ratio times `falls[i]`.
    """
    # For each level that is left, the likelihood of all that fell on it, over its own.
    weights, opposites = [places[0].like(1)] * 2 ** len(places), []
    for place, ratio in zip(places, ratios, strict=True):
        half = len(weights) // 2
        sides = list(zip(weights[half - 1 :: -1], weights[half:], strict=True))
        near = [(place < 0).select(outer, inner) for inner, outer in sides]
        far = [(place < 0).select(inner, outer) for inner, outer in sides]
        opposite = far[-1]
        for level in reversed(range(half - 1)):
            opposite = opposite.fma(ratio * falls[level], far[level])
        opposites.append(opposite)
        mirrored = _powers(ratio, ratio * ratio, half)
        weights = [other.fma(power, own) for own, other, power in zip(near, far, mirrored, strict=True)]
    return weights[0], opposites
