"""One iteration forward and backward, for training.

The backward kernel repeats the forward pass for one vector of frames at a time, so that its tape stays small.
"""

from typing import Any

from neuralldpc.kernels.decoding.graph import ByPlace, CheckEdges
from neuralldpc.kernels.decoding.iteration import with_sign
from neuralldpc.kernels.decoding.rules import extrinsic_magnitudes, lesser
from neuralldpc.kernels.gradients.derivatives import Derivative, MinSumDerivative, SumProductDerivative, power_of
from neuralldpc.kernels.gradients.messages import Sender, forward_rule
from neuralldpc.kernels.gradients.network import Network
from neuralldpc.kernels.language.program import Array
from neuralldpc.kernels.language.values import Value


def start(network: Network, channel: Array) -> None:
    for column in network.program.range(network.columns):
        network.posterior[column] = network.channel_term[column] = channel[column]
    for edge in network.program.range(network.edges):
        network.messages[edge] = 0


def forward(network: Network, channel: Array, iteration: Value, records_tape: bool) -> None:
    program, variant, tape = network.program, network.variant, network.tape
    flooding, first_column = variant.schedule == "flooding", iteration * network.columns
    # The rule computes these anyway, and the way back then needs no more of an input.
    tapes_powers = variant.rule == "sum-product" and not variant.format.is_fixed
    posterior, spare = ByPlace(network.posterior), ByPlace(network.spare)

    def update(to_tape: Value, check: CheckEdges) -> None:
        sender, incoming = Sender(network, check, iteration), check.slots(network.zero)
        place_of, messages = check.places(network.edge_place), network.messages + check.first_edge

        def record(array: Array, edge: Any, value: Value, is_needed: bool = True) -> None:
            if records_tape and is_needed:
                array[to_tape + check.first_edge + edge] = value

        def magnitude_in(edge: Any) -> Value:
            read, old = posterior[place_of(edge)], messages[edge]
            incoming[edge] = to_check = read - old
            sender.receive(to_check, read if variant.unsatisfied else None)
            record(tape.incoming, edge, power_of(abs(to_check)).flipped_by(to_check) if tapes_powers else to_check)
            record(tape.old, edge, old, variant.damping)
            record(tape.read, edge, read, variant.unsatisfied)
            return abs(to_check)

        def send(edge: Any, magnitude: Value) -> None:
            new = sender.message(edge, magnitude, incoming[edge], messages[edge] if variant.damping else None).value
            record(tape.magnitudes, edge, magnitude, variant.rule == "sum-product")
            if flooding:
                spare[place_of(edge)] += new
            else:
                posterior[place_of(edge)] = updated = network.clipped(incoming[edge] + new)
                new = updated - incoming[edge] if variant.wide else new
            messages[edge] = new

        extrinsic_magnitudes(check, forward_rule(network, check), magnitude_in, send)

    if variant.channel_weight:
        weights = network.channel_weight + network.channel_weights_of(iteration)
        for column in program.range(network.columns):
            weight = weights[network.column_group.index(column)]
            term = network.times(channel[column], weight, variant.format.channel_limit) + 0.0
            total = network.posterior[column] + (term - network.channel_term[column])
            network.posterior[column] = updated = network.clipped(total)
            network.channel_term[column] = term + (updated - total) if variant.wide and not flooding else term
            if records_tape and variant.wide:
                tape.reweighed[first_column + column] = total
    if flooding:
        for column in program.range(network.columns):
            network.spare[column] = network.channel_term[column]
    network.each_check(iteration, update)
    if flooding:
        network.swap()
    if flooding and variant.wide:
        for column in program.range(network.columns):
            if records_tape:
                tape.totals[first_column + column] = network.posterior[column]
            network.posterior[column] = network.clipped(network.posterior[column])


def _derivative(network: Network, check: CheckEdges, on_tape: Value, step: Value) -> Derivative:
    variant, zero = network.variant, network.zero
    if variant.rule == "min-sum":
        return MinSumDerivative(check, zero.like(variant.format.message_limit))
    unit = step.to(variant.dtype) if variant.format.is_fixed else None
    return SumProductDerivative(check, zero, unit, network.tape.magnitudes + on_tape)


def backward_checks(network: Network, iteration: Value, step: Value, sums: Array) -> None:
    """Takes the gradients from after an iteration's checks to before them. `sums` gathers those of the records.

    Those of the messages are held negated, as they arise.
    """
    program, variant, tape = network.program, network.variant, network.tape
    flooding, limit = variant.schedule == "flooding", variant.format.message_limit
    if flooding:
        network.swap()
    posterior, spare = ByPlace(network.posterior), ByPlace(network.spare)
    # In floating point, the rules' own limits see to it.
    clips = variant.format.is_fixed

    def update(to_tape: Value, check: CheckEdges) -> None:
        sender, direct = Sender(network, check, iteration), check.slots(network.zero)
        first = to_tape + check.first_edge
        incoming, place_of = tape.incoming + first, check.places(network.edge_place)
        messages = network.messages + check.first_edge
        rule = _derivative(network, check, first, step)
        for edge in check.edges():
            sender.receive(incoming[edge], tape.read[first + edge] if variant.unsatisfied else None)
            rule.receive(edge, lesser(abs(incoming[edge]), limit) if clips else abs(incoming[edge]))
        rule.settle()
        for edge in check.edges():
            magnitude, old = rule.sent(edge), tape.old[first + edge] if variant.damping else None
            message = sender.message(edge, magnitude, incoming[edge], old)
            later = (spare if flooding else posterior)[place_of(edge)]
            gradient = later - messages[edge]
            if not flooding:
                gradient = network.unless_clipped(incoming[edge] + message.value, gradient)
                direct[edge] = gradient + messages[edge] if variant.wide else later
            own = sums + message.record
            if old is not None:
                own[network.field("damping")] += gradient * (old - message.undamped)
                messages[edge] = to_old = gradient * sender.records[message.record + network.field("damping")]
                gradient = gradient - to_old
            gradient = message.passes.select(with_sign(gradient, message.sign), 0)
            by_scale = {"scale": gradient}
            if variant.unsatisfied:
                fails = sender.unsatisfied
                by_scale = {"scale": fails.select(0, gradient), "unsatisfied_scale": fails.select(gradient, 0)}
            for name, share in by_scale.items():
                own[network.field(name)] = share.fma(magnitude, own[network.field(name)])
            own[network.field("offset")] += magnitude.equals(0).select(0, gradient)
            rule.take(edge, gradient * message.scale)
        rule.spread()
        for edge in check.edges():
            to_check, place = incoming[edge], place_of(edge)
            gradient = with_sign(rule.give(edge), to_check.bits())
            gradient = (abs(to_check) <= limit).select(gradient, 0) if clips else gradient
            gradient = gradient if flooding else gradient + direct[edge]
            posterior[place] = posterior[place] + gradient if flooding else gradient
            messages[edge] = gradient - messages[edge] if variant.damping else gradient

    if flooding:
        for column in program.range(network.columns):
            if variant.wide:
                total = tape.totals[iteration * network.columns + column]
                network.spare[column] = network.unless_clipped(total, network.spare[column])
            network.posterior[column] = 0
            network.channel_term[column] += network.spare[column]
    network.each_check(iteration, update, backward=True)


def backward_channel(network: Network, channel: Array, to_channel: Array, iteration: Value, sums: Array) -> None:
    """The same for the weighing of the channel, with which an iteration starts."""
    variant, limit = network.variant, network.variant.format.channel_limit
    weights = network.channel_weight + network.channel_weights_of(iteration)
    for column in network.program.range(network.columns):
        group = network.column_group.index(column)
        llr, weight = channel[column], weights[group]
        to_rest, later = network.posterior[column], network.channel_term[column]
        to_term = to_rest + later
        if variant.wide:
            total = network.tape.reweighed[iteration * network.columns + column]
            if variant.schedule == "flooding":
                to_rest = network.unless_clipped(total, to_rest)
                to_term = to_rest + later
            else:
                to_term = network.unless_clipped(total, to_term)
                to_rest = to_term - later
        if variant.format.is_fixed:
            to_term = (abs(llr) * weight <= limit).select(to_term, 0)
        network.posterior[column], network.channel_term[column] = to_rest, -to_rest
        to_channel[column] += to_term * weight
        sums[group] += to_term * llr
