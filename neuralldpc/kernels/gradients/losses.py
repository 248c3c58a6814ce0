"""The built-in losses and their gradients, between the two passes. `training/recipe/losses.py` is the definition."""

from collections.abc import Callable
from dataclasses import dataclass

from neuralldpc.kernels.gradients.network import Network
from neuralldpc.kernels.language.elementary import exp_of_minus, log_ratio
from neuralldpc.kernels.language.program import Array, Variable
from neuralldpc.kernels.language.values import Value

LOSS_NAMES = ("cross-entropy", "soft-ber", "soft-fer")
# Margins are limited to this, or their exponentials would be subnormal numbers, which are slow.
CERTAIN = 30.0


@dataclass
class VectorLoss:
    """Of one vector of frames, summed over the last iterations, or of each frame's best among them.

    A margin is a counted posterior times `factor`, and negated where `bits`, [counted], is 1. `margins` is room for
    [last iterations, counted]. `totals` gathers the loss, and its derivative by the logarithm of the factor.
    """

    network: Network
    loss: Value
    at_best: Value
    factor: Value
    counted: Array
    margins: Array
    totals: Array
    bits: Array
    in_use: Value

    def __post_init__(self) -> None:
        zero = self.network.zero
        self.factor, self.count = zero.like(self.factor.to(zero.dtype)), self.counted.shape[0]
        self._best, self._best_worst = Variable(zero), Variable(zero.like(float("-inf")))

    def record(self, kept: Value) -> None:
        """Takes the network's posteriors as those of that one among the last iterations."""
        network, margins = self.network, self.margins + kept * self.count
        worst = Variable(network.zero.like(float("inf")))
        for place in network.program.range(self.count):
            margins[place] = margin = network.posterior[self.counted.index(place)] * self._signed_factor(place)
            worst.value = worst.value.min(margin)
        self._best.value = (worst.value > self._best_worst.value).select(kept.to(worst.value.dtype), self._best.value)
        self._best_worst.value = self._best_worst.value.max(worst.value)

    def add_gradient(self, kept: Value) -> None:
        """To the network's posteriors, which hold gradients by now."""
        network, margins, zero = self.network, self.margins + kept * self.count, self.network.zero
        counts = self.in_use & (self._best.value.equals(kept.to(zero.dtype)) | self.at_best.equals(0))
        share, total, stretch = counts.select(zero.like(1), 0), Variable(zero), Variable(zero)

        def each_bit(of_margin: Callable[[Value], tuple[Value, Value]], weight: Value) -> None:
            for place in network.program.range(self.count):
                value, fall = of_margin(margins[place])
                fall = fall * weight
                total.value, stretch.value = value.fma(weight, total.value), fall.fma(margins[place], stretch.value)
                network.posterior[self.counted.index(place)] -= fall * self._signed_factor(place)

        def is_chosen(name: str) -> Value:
            return self.loss.equals(LOSS_NAMES.index(name)) & counts.packed().differs(0)

        for name, of_margin in (("cross-entropy", _cross_entropy), ("soft-ber", _soft_error)):
            with network.program.when(is_chosen(name)):
                each_bit(of_margin, share / self.count.to(zero.dtype))
        with network.program.when(is_chosen("soft-fer")):
            odds = Variable(zero)
            for place in network.program.range(self.count):
                odds.value += _odds(margins[place])[0]
            error = odds.value / (odds.value + 1)
            total.value = share * error
            each_bit(lambda margin: (zero, _odds(margin)[1]), share * error * (1 - error) / odds.value)
        self.totals[0] += total.value.total().to("f8")
        self.totals[1] -= stretch.value.total().to("f8")

    def _signed_factor(self, place: Value) -> Value:
        return self.bits[place].fma(self.factor * -2, self.factor)


def _odds(margin: Value) -> tuple[Value, Value]:
    """e^−margin, and how fast it falls."""
    odds = exp_of_minus(margin.clip(CERTAIN))
    return odds, (abs(margin) <= CERTAIN).select(odds, 0)


def _cross_entropy(margin: Value) -> tuple[Value, Value]:
    """The loss, and how fast it falls as the margin grows."""
    small = exp_of_minus(abs(margin).min(CERTAIN))
    total = small + 1
    # The last term is what that sum has rounded away.
    loss = (-margin).max(0) + (log_ratio(total, total.like(1)) + (small - (total - 1)) / total)
    return loss, (margin <= CERTAIN).select((margin < 0).select(1, small) / total, 0)


def _soft_error(margin: Value) -> tuple[Value, Value]:
    odds, fall = _odds(margin)
    right = odds.like(1) / (odds + 1)
    return odds * right, fall * right * right
