"""The check-node rules backward: from the gradients of the magnitudes that leave a check to those that enter it."""

from dataclasses import dataclass
from typing import Any, Protocol

from neuralldpc.kernels.decoding.graph import CheckEdges
from neuralldpc.kernels.decoding.rules import (
    SUM_PRODUCT_LIMIT,
    EdgeSummary,
    SumProductMagnitudes,
    extrinsic_magnitudes,
    lesser,
)
from neuralldpc.kernels.language.elementary import exp_of_minus
from neuralldpc.kernels.language.program import Array, Variable
from neuralldpc.kernels.language.values import Value


class Derivative(Protocol):
    """Three passes over a check's edges: `receive`; after `settle`, `sent` and `take`; after `spread`, `give`."""

    def receive(self, edge: Any, size: Value) -> None: ...

    def settle(self) -> None: ...

    def sent(self, edge: Any) -> Value:
        """The magnitude that the rule gave this edge."""

    def take(self, edge: Any, gradient: Value) -> None: ...

    def spread(self) -> None: ...

    def give(self, edge: Any) -> Value: ...


class MinSumDerivative:
    """Of tied minima, the first takes the gradient."""

    def __init__(self, check: CheckEdges, limit: Value) -> None:
        self.sizes, zero = check.slots(limit.bits()), limit.like(0)
        self.least, self.second = Variable(limit.bits()), Variable(limit.bits())
        self.to_least, self.to_second = Variable(zero), Variable(zero)

    def receive(self, edge: Any, size: Value) -> None:
        self.sizes[edge] = size = size.bits()
        self.second.value = self.second.value.min(size.max(self.least.value))
        self.least.value = self.least.value.min(size)

    def settle(self) -> None:
        self.sought = Variable(self.least.value)

    def sent(self, edge: Any) -> Value:
        self.is_least = self._is_first_sought(edge)
        # No size is negative, so that marks the least.
        self.sizes[edge] |= self.is_least
        return (self.is_least < 0).select(self.second.value, self.least.value).view(self.to_least.value.dtype)

    def take(self, edge: Any, gradient: Value) -> None:
        self.to_second.value = (self.is_least < 0).select(gradient, self.to_second.value)
        self.to_least.value += (gradient.bits() & ~self.is_least).view(gradient.dtype)

    def spread(self) -> None:
        self.sought.value = self.second.value

    def give(self, edge: Any) -> Value:
        # That may be met in the least's mark, where it is overruled.
        to_second = (self.to_second.value.bits() & self._is_first_sought(edge)).view(self.to_second.value.dtype)
        return (self.sizes[edge] < 0).select(self.to_least.value, to_second)

    def _is_first_sought(self, edge: Any) -> Value:
        """All ones or 0. Once met, what is sought turns to −1, which is no size."""
        sought = self.sought.value
        is_met = self.sizes[edge].equals(sought).select(sought.like(-1), 0)
        self.sought.value = sought | is_met
        return is_met


def power_of(size: Value) -> Value:
    """e^−size, as sum-product takes it."""
    return exp_of_minus(lesser(size, SUM_PRODUCT_LIMIT[size.width]))


@dataclass
class _Steepness(SumProductMagnitudes):
    """Takes `power_of` each size, and gives 4 cosh²(m / 2) in place of the magnitude m."""

    def of_edge(self, magnitude: Value) -> EdgeSummary:
        return magnitude, magnitude.like(1)

    def magnitude(self, summary: EdgeSummary) -> Value:
        a, b = summary
        # A check of degree 1 has a = 0.
        return (a + b) * (a + b) / (b * a.max(b * exp_of_minus(self.limit)))


class SumProductDerivative:
    """∂m[j] / ∂x[i] = cosh²(m[j] / 2) / cosh²(x[i] / 2) · Π tanh(x[k] / 2) over k other than i and j.

    Both cosh come from e^−x, so nothing cancels where tanh rounds to 1. In fixed point this is the derivative of the
    exact rule at the same inputs, which are `step` LLR units each. In floating point it receives their powers.
    """

    def __init__(self, check: CheckEdges, zero: Value, step: Value | None, magnitudes: Array) -> None:
        self.check, self.zero, self.step, self.magnitudes = check, zero, step, magnitudes
        self.powers, self.gradients, self.tanh, self.slope, self.before = (check.slots(zero) for _ in range(5))
        self.rule = _Steepness(zero.like(SUM_PRODUCT_LIMIT[zero.width]), 0.0, not isinstance(check.degree, int))

    def receive(self, edge: Any, size: Value) -> None:
        self.powers[edge] = size if self.step is None else power_of(size * self.step)

    def settle(self) -> None:
        pass

    def sent(self, edge: Any) -> Value:
        return self.magnitudes[edge]

    def take(self, edge: Any, gradient: Value) -> None:
        self.gradients[edge] = gradient

    def spread(self) -> None:
        """The sum over j is the derivative of a product, which running products from both ends give."""
        check, gradients, tanh = self.check, self.gradients, self.tanh

        def steepen(edge: Any, steepness: Value) -> None:
            gradients[edge] = gradients[edge] * steepness
            power = self.powers[edge]
            share = power.like(1) / (power + 1)
            tanh[edge] = (1 - power) * share
            self.slope[edge] = (power > exp_of_minus(self.rule.limit)).select(power * share * share, 0)

        extrinsic_magnitudes(check, self.rule, self.powers.__getitem__, steepen)
        totals = self.powers  # whose room is free by now
        product, total = Variable(self.zero.like(1)), Variable(self.zero)

        def pass_by(edge: Any) -> None:
            total.value = total.value.fma(tanh[edge], gradients[edge] * product.value)
            product.value *= tanh[edge]

        for edge in check.edges():
            self.before[edge], totals[edge] = product.value, total.value
            pass_by(edge)
        product.value, total.value = 1, 0
        for edge in check.edges_backward():
            self.slope[edge] *= totals[edge].fma(product.value, self.before[edge] * total.value)
            pass_by(edge)

    def give(self, edge: Any) -> Value:
        return self.slope[edge]
