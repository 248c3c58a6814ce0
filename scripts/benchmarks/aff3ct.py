"""AFF3CT as contestants, each set up to be as fast as it can."""

import functools
import itertools
import re
import resource
import subprocess
from pathlib import Path

import numpy as np
from ours import Workload
from race import Contestant, Lap

from neuralldpc.channels.modulation import MODULATIONS
from neuralldpc.codes import save_code

LAYERED = ("BP_HORIZONTAL_LAYERED", "BP_HORIZONTAL_LAYERED_LEGACY")
NORMALISED, OFFSET = "NMS --dec-norm 0.75", "OMS --dec-off 1"
# Bits, decoder and rule. In 8 bits AFF3CT has neither normalised min-sum nor its legacy decoder.
MIN_SUM = [(8, LAYERED[0], OFFSET)]
MIN_SUM += [(16, kind, rule) for kind in LAYERED for rule in (NORMALISED, OFFSET)]
MIN_SUM += [(32, kind, NORMALISED) for kind in LAYERED]
_NUMBER_TYPES = {8: "int8", 16: "int16", 32: "float32"}
# Its start-up varies by a few hundredths of a second, so its laps must be long.
_LAP_BITS = 2**27
# In one lap, a noisy machine often lets a slower setting win.
_HEAT_LAPS = 5


def _link(channel: str) -> str:
    """It never encodes: it sends the all-zero codeword or, where that would hide errors, a random coset."""
    if channel in ("awgn", "rayleigh"):
        return "--src-type AZCW " + ("--mdm-implem FAST" if channel == "awgn" else "--chn-type RAYLEIGH")
    bits = MODULATIONS[channel].bits_per_symbol
    return f"--src-implem FAST --sim-coset --enc-type COSET --mdm-type QAM --mdm-bps {bits} --mdm-max MAX"


class Aff3ct:
    def __init__(self, binary: Path, load: Workload, folder: Path) -> None:
        self.binary, self.load, self.matrix = binary, load, folder / f"{load.code.name}.alist"
        if not self.matrix.exists():
            save_code(load.code, self.matrix)

    def contestant(
        self,
        bits: int,
        kind: str,
        rule: str,
        decoder_alone: bool = False,
        threads: int = 1,
        channel: str = "awgn",
        ebn0: float | None = None,
    ) -> Contestant:
        """The whole simulation with 20 iterations and early stop, or the decoder's share of it for 10 iterations.

        On one thread the time is the process's CPU time, less that of a run with next to no frames.
        """
        ebn0, code = self.load.ebn0 if ebn0 is None else ebn0, self.load.code
        options = f"-C LDPC -p {bits} -t {threads} -m {ebn0} -M {ebn0} -e 1000000000 --ter-freq 0"
        options += f" --dec-type {kind} --dec-implem {rule} --dec-simd INTER"
        options += f" {_link(channel)} --chn-implem FAST" + " --qnt-implem FAST" * (bits < 32)
        options += " -i 10 --dec-no-synd --sim-stats" if decoder_alone else " -i 20"
        seeds = itertools.count(step=1000)

        def launch(frames: int) -> tuple[list[str], float, float]:
            """The cells of its totals, its CPU time, and the share of that which counts."""
            extra = ["--dec-h-path", str(self.matrix), "-n", str(frames), "--sim-seed", str(next(seeds))]
            before = _children_seconds()
            output = subprocess.run([self.binary, *options.split(), *extra], capture_output=True, text=True, check=True)
            lines = {line: re.split(r"\s*\|+\s*", line) for line in output.stdout.splitlines()}
            totals = next(cells for line, cells in lines.items() if len(cells) == 9 and not line.startswith("#"))
            share = next((float(cells[5]) / 100 for cells in lines.values() if "decode_siho" in cells), 1.0)
            return totals, _children_seconds() - before, share

        start_up = functools.cache(lambda: min((launch(1) for _ in range(2)), key=lambda found: found[1]))

        def run(frames: int) -> Lap:
            (totals, seconds, share), (first, idle, _) = launch(frames), start_up()
            done, errors = int(float(totals[2])), int(float(totals[4]))
            if threads > 1:  # Its own throughput is by the wall clock, in megabits of message a second.
                return Lap(done, done * code.k / (1e6 * float(totals[7])), errors)
            return Lap(done, share * max(seconds - idle, 1e-3) * done / (done - int(float(first[2]))), errors)

        name = f"AFF3CT {_NUMBER_TYPES[bits]} {kind.removeprefix('BP_').removeprefix('HORIZONTAL_').lower()} {rule[:3]}"
        name += f", {threads} threads" * (threads > 1)
        return Contestant(
            name,
            run,
            frames=_LAP_BITS // code.n // (8 if "qam" in channel or rule == "SPA" else 1),
            needs_warm_up=False,
        )

    def min_sum(self, decoder_alone: bool) -> list[Contestant]:
        """The fastest of each number type, in a heat where all take turns."""

        def winner(heat: list[Contestant]) -> Contestant:
            laps = [[contestant.lap() for contestant in heat] for _ in range(_HEAT_LAPS)]
            speeds = np.array([[lap.frames / lap.seconds for lap in turn] for turn in laps])
            return heat[np.median(speeds / speeds.mean(1, keepdims=True), axis=0).argmax()]

        by_type = itertools.groupby(MIN_SUM, key=lambda setting: setting[0])
        heats = [[self.contestant(*setting, decoder_alone) for setting in settings] for _, settings in by_type]
        return [winner(heat) if len(heat) > 1 else heat[0] for heat in heats]


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
