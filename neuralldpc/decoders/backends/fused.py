"""The fused training kernels behind autograd."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neuralldpc.decoders.backends.simd import problem_of
from neuralldpc.decoders.parts import DecoderParts
from neuralldpc.kernels.decoding.weighing import record_fields
from neuralldpc.kernels.gradients.fused_passes import CHUNK_FRAMES, FusedPasses, Gradients, KernelLoss
from neuralldpc.kernels.language.compiler import aligned_empty
from neuralldpc.kernels.language.threads import in_parallel
from neuralldpc.kernels.layout import empty_lanes, from_lanes, to_lanes

T = TypeVar("T")
# A thread takes chunks together, which spares calls, up to about so many LLRs, which stay in its cache.
_LLRS_TOGETHER = 2**18


def posteriors(decoder: DecoderParts, channel: Tensor, kept: int) -> Tensor:
    """The last `kept` iterations' posteriors, [kept, frames, columns], of `channel`, [frames, columns]."""
    kernels, *weights = _kernels(decoder, channel)
    return _Fused.apply(kernels, kept, channel, *weights)


def mean_loss(decoder: DecoderParts, channel: Tensor, bits: Tensor, loss: KernelLoss, factor: Tensor) -> Tensor:
    """Of the posteriors times `factor`, against `bits`, [frames, counted]. Its gradients come from the same pass."""
    kernels, *weights = _kernels(decoder, channel)
    return _FusedLoss.apply(kernels, loss, bits, factor, channel, *weights)


def _kernels(decoder: DecoderParts, channel: Tensor) -> tuple[FusedPasses, Tensor, Tensor | None]:
    """With the records and the channel weights, as autograd follows them."""
    tables = decoder.applied_weights(channel.dtype)
    records = torch.stack(torch.broadcast_tensors(*record_fields(tables)), dim=-1)
    channel_weight = tables.get("channel_weight")
    weight = None if channel_weight is None else _array(channel_weight).copy()
    kernels = FusedPasses(problem_of(decoder), tuple(tables), _array(records), weight, float(decoder.arithmetic.step))
    return kernels, records, channel_weight


class _Fused(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, kernels: FusedPasses, kept: int, channel: Tensor, *_: Tensor | None) -> Tensor:
        frames = _array(channel)
        outputs = np.empty((kept, *frames.shape), frames.dtype)

        def work(part: slice) -> np.ndarray:
            lanes = _in_lanes(frames[part])
            for output, posterior in zip(outputs, kernels.forward(lanes, kept), strict=True):
                from_lanes(None, posterior, output[part], 1.0)
            return lanes

        parts = _parts(frames)
        context.kernels, context.parts, context.lanes = kernels, parts, _in_threads(work, parts)
        kernels.release()
        return torch.from_numpy(outputs)

    @staticmethod
    @once_differentiable
    def backward(context: Any, from_outputs: Tensor) -> tuple[Tensor | None, ...]:
        kernels, gradients = context.kernels, _array(from_outputs)

        def work(part: slice) -> Gradients:
            frames = context.lanes[context.parts.index(part)]
            given = aligned_empty((len(gradients), *frames.shape), frames.dtype)
            for lanes, gradient in zip(given, gradients, strict=True):
                to_lanes(gradient[part], lanes)
            # Lanes past the last frame must add nothing to the weights' gradients.
            given[:, -1, :, (part.stop - 1) % frames.shape[2] + 1 :] = 0
            return kernels.backward(frames, given)

        return None, None, *_gathered(kernels, work, context.parts, gradients[0], context.needs_input_grad[2:])


class _FusedLoss(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, kernels: FusedPasses, loss: KernelLoss, bits: Tensor, factor: Tensor, channel: Tensor, *_: Any
    ) -> Tensor:
        frames, sent, number = _array(channel), _array(bits.to(channel.dtype)), factor.item()
        totals = np.zeros((-(-len(frames) // CHUNK_FRAMES), 2))

        def work(part: slice) -> Gradients:
            lanes = _in_lanes(frames[part]), _in_lanes(sent[part]), part.stop - part.start
            gradients, own = kernels.through_loss(*lanes, loss, number)
            totals[part.start // CHUNK_FRAMES :][: len(own)] = own
            return gradients

        gradients = _gathered(kernels, work, _parts(frames), frames, context.needs_input_grad[4:])
        total, by_log_factor = totals.sum(0).tolist()
        context.terms = len(frames) * (1 if loss.at_best else loss.kept)
        context.gradients = factor.new_tensor(by_log_factor / number), *gradients
        return channel.new_tensor(total / context.terms)

    @staticmethod
    @once_differentiable
    def backward(context: Any, from_loss: Tensor) -> tuple[Tensor | None, ...]:
        share = from_loss / context.terms
        return None, None, None, *(None if each is None else each * share for each in context.gradients)


def _gathered(
    kernels: FusedPasses,
    work: Callable[[slice], Gradients],
    parts: list[slice],
    like: np.ndarray,
    are_needed: tuple[bool, ...],
) -> list[Tensor | None]:
    """The gradients of the channel, which is `like` this, of the records and of the channel weights."""
    to_channel = np.empty_like(like)

    def of_weights(part: slice) -> tuple[np.ndarray, ...]:
        gradients = work(part)
        if are_needed[0]:
            from_lanes(None, gradients.frames, to_channel[part], 1.0)
        return gradients[1:]

    to_weights = [np.concatenate(sums).sum(0) for sums in zip(*_in_threads(of_weights, parts), strict=True)]
    kernels.release()
    return [
        torch.from_numpy(np.asarray(gradient, like.dtype)) if is_needed else None
        for gradient, is_needed in zip([to_channel, *to_weights], are_needed, strict=True)
    ]


def _in_lanes(frames: np.ndarray) -> np.ndarray:
    return to_lanes(frames, empty_lanes(len(frames), frames.shape[1], frames.dtype))


def _parts(frames: np.ndarray) -> list[slice]:
    count, columns = frames.shape
    size = CHUNK_FRAMES * max(1, min(count // torch.get_num_threads(), _LLRS_TOGETHER // columns) // CHUNK_FRAMES)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _in_threads(work: Callable[[slice], T], parts: list[slice]) -> list[T]:
    return in_parallel(work, parts, torch.get_num_threads())


def _array(tensor: Tensor) -> np.ndarray:
    return np.ascontiguousarray(tensor.detach().numpy())
