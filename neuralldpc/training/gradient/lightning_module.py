"""The Lightning module: a step of training, and the choice of the best weights of each phase."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from neuralldpc.training.data.failures import FailureCollector
from neuralldpc.training.data.sent_frames import counted_columns
from neuralldpc.training.data.validation import Validation, ValidationScore
from neuralldpc.training.gradient.round_frames import RoundFrames
from neuralldpc.training.gradient.trainable_decoder import TrainableDecoder
from neuralldpc.training.recipe.losses import Objective
from neuralldpc.training.recipe.rounds import Round
from neuralldpc.training.recipe.settings import FrameSettings


class DecoderTraining(LightningModule):
    """An epoch is a round of the plan. Its data loader only counts steps: the frames depend on the weights."""

    def __init__(
        self,
        trainable: TrainableDecoder,
        rounds: Sequence[Round],
        conditions: FrameSettings,
        collector: FailureCollector,
    ) -> None:
        super().__init__()
        self.trainable, self.rounds, self.conditions = trainable, rounds, conditions
        self.round_frames = RoundFrames(trainable, rounds, conditions, collector)
        self.counted = counted_columns(trainable.decoder.code, conditions.count)
        self.rounds_done = 0
        self.validation_frames = 0
        self.best_errors = 0
        self.best_weights: dict[str, Tensor] = {}
        self.last_score: ValidationScore | None = None

    @property
    def now(self) -> Round:
        return self.rounds[min(self.rounds_done, len(self.rounds) - 1)]

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam([parameter for parameter in self.parameters() if parameter.requires_grad])

    def train_dataloader(self) -> range:
        return range(self.now.steps)

    def on_train_epoch_start(self) -> None:
        phase = self.now.phase
        if self.now.start == 0:
            # Momentum from the last phase would go on moving weights that are now fixed.
            self.trainer.optimizers[0].state.clear()
            self.validation_frames, self.best_weights = 0, {}
            if phase.stage.jitter:
                rng = np.random.default_rng([self.conditions.seed, self.now.number])
                self.trainable.jitter(phase.stage.jitter, phase.first_new, phase.iterations, rng)
            self._validate()
        frames, batches = self.round_frames.training(self.now, self.global_rank)
        self._llr = torch.from_numpy(frames.llr).to(self.device)
        self._bits = torch.from_numpy(frames.codewords[:, self.counted]).to(self.device)
        self._batches = torch.from_numpy(batches).to(self.device)
        self._loss_sum = torch.zeros((), device=self.device)

    def training_step(self, step: int) -> Tensor:
        phase, chosen = self.now.phase, self._batches[step]
        self.trainer.optimizers[0].param_groups[0]["lr"] = phase.learning_rate(self.now.start + step)
        objective = Objective(phase.stage.loss, phase.stage.loss_at, phase.fixed, phase.stage.temperature, self.counted)
        loss = self.trainable(self._llr[chosen], self._bits[chosen].float(), phase.iterations, objective)
        self._loss_sum += loss.detach()
        return loss

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        self.trainable.hold(self.now.phase.fixed)
        self.trainable.normalise_gradients()

    def on_train_batch_end(self, *_: Any) -> None:
        self.trainable.keep_in_range()

    def on_train_epoch_end(self) -> None:
        now = self.now
        self._log(loss=float(self._loss_sum) / now.steps, learning_rate=now.phase.learning_rate(now.start))
        if now.validates:
            self._validate()
        if now.ends_phase:
            self.trainable.load_state_dict(self.best_weights)
        self.rounds_done += 1
        self.trainer.should_stop = self.rounds_done == len(self.rounds)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["position"] = {name: getattr(self, name) for name in _POSITION}
        checkpoint["state_dict"] = self.trainable.state_dict(prefix=_STORED_PREFIX)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stored = checkpoint["state_dict"]
        checkpoint["state_dict"] = {f"trainable.{key.removeprefix(_STORED_PREFIX)}": stored[key] for key in stored}
        for name in _POSITION:
            setattr(self, name, checkpoint["position"][name])

    def _validate(self) -> None:
        """Of weights that tie, the later are kept."""
        phase, held_out = self.now.phase, self.round_frames.held_out(self.now, self.global_rank)
        validation = Validation(phase.stage, self.conditions, held_out, self.validation_frames)
        score = self.last_score = validation.score(self.trainable.snapshot(phase.iterations))
        self.validation_frames, errors = validation.frames, score.errors(self.conditions.metric)
        if not self.best_weights or errors <= self.best_errors:
            self.best_errors, self.best_weights = errors, copy.deepcopy(self.trainable.state_dict())
        code = self.trainable.decoder.code
        bits = score.frames * (code.k if self.conditions.count == "message" else code.columns)
        self._log(validation_fer=score.frame_errors / score.frames, validation_ber=score.bit_errors / bits)

    def _log(self, **values: float) -> None:
        for logger in self.loggers:
            logger.log_metrics({**values, "iterations": self.now.phase.iterations}, self.global_step)


# These names are part of the checkpoint's format.
_STORED_PREFIX = "learner."
_POSITION = ("rounds_done", "validation_frames", "best_errors", "best_weights")
