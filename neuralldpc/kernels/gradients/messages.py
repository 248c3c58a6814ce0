"""From a rule's magnitudes to the messages that a check sends, with what their derivatives need."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from neuralldpc.kernels.decoding.graph import CheckEdges
from neuralldpc.kernels.decoding.iteration import with_sign
from neuralldpc.kernels.decoding.rules import EdgeSummary, Rule, rule_of
from neuralldpc.kernels.gradients.network import Network
from neuralldpc.kernels.language.program import Variable
from neuralldpc.kernels.language.values import Value


@dataclass
class _InIntegers(Rule):
    """A rule for integers, on whole numbers that are held in floating point."""

    rule: Rule
    size: int

    def empty(self) -> EdgeSummary:
        return self.rule.empty()

    def of_edge(self, magnitude: Value) -> EdgeSummary:
        return self.rule.of_edge(magnitude.to(f"i{self.size}"))

    def merge(self, left: EdgeSummary, right: EdgeSummary) -> EdgeSummary:
        return self.rule.merge(left, right)

    def magnitude(self, summary: EdgeSummary) -> Value:
        return self.rule.magnitude(summary).to(f"f{self.size}")


def forward_rule(network: Network, check: CheckEdges) -> Rule:
    variant, zero = network.variant, network.zero
    if variant.format.is_fixed and variant.rule == "sum-product":
        return _InIntegers(rule_of(variant, check, zero.bits(), network.rule_tables), zero.width // 8)
    return rule_of(variant, check, zero, network.rule_tables)


class Message(NamedTuple):
    record: Value
    sign: Value  # in its highest bit
    scale: Value
    passes: Value
    undamped: Value
    value: Value


class Sender:
    """Receives a check's edges one by one, and then gives each its message. Sign bits serve, since no input is −0."""

    def __init__(self, network: Network, check: CheckEdges, iteration: Value) -> None:
        self.network, self.check, self.records = network, check, network.records + network.records_of(iteration)
        zero = network.zero
        self.parity, self.read_parity = Variable(zero.bits()), Variable(zero.bits())
        self.no_zero = Variable(zero.equals(0))

    def receive(self, incoming: Value, read: Value | None) -> None:
        self.parity.value ^= incoming.bits()
        if read is not None:
            self.read_parity.value ^= read.bits()
            self.no_zero.value &= read.differs(0)

    @property
    def unsatisfied(self) -> Value:
        return (self.read_parity.value < 0) & self.no_zero.value

    def message(self, edge: Any, magnitude: Value, incoming: Value, old: Value | None) -> Message:
        network, variant = self.network, self.network.variant
        limit = variant.format.message_limit
        record = network.edge_record.index(self.check.first_edge + edge)
        weights = self.records + record
        sign, scale = self.parity.value ^ incoming.bits(), magnitude.like(weights[network.field("scale")])
        if variant.unsatisfied:
            scale = self.unsatisfied.select(weights[network.field("unsatisfied_scale")], scale)
        weighed = magnitude.equals(0).select(0, scale * magnitude + weights[network.field("offset")])
        passes = (weighed >= 0) & (weighed <= limit) if variant.format.is_fixed else weighed >= 0
        value = undamped = with_sign(network.rounded(weighed.max(0), limit), sign)
        if old is not None:
            value = undamped + network.times(old - undamped, weights[network.field("damping")])
        return Message(record, sign, scale, passes, undamped, value)
