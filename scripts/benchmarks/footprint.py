"""Measurements that need a process of their own: peak memory, and the time to start. Needs Linux, for /proc."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

JOBS = {
    "train": "training steps, beyond what set-up took",
    "sionna": "Sionna's training steps, beyond what set-up took",
    "512": "evaluating 512 frames of dvbs2-64800-32400 on all cores, the whole process",
    "5120": "the same for 5,120 frames",
}


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _measure(job: str) -> float:
    import neuralldpc as nl

    if job.isdigit():
        decoder = nl.Decoder(nl.load_code("dvbs2-64800-32400"), schedule="layered", iterations=20, scale=0.75)
        nl.evaluate(decoder, [2.0], errors=10**9, max_frames=int(job), progress=False)
        return _megabytes("VmHWM")
    import ours  # Not before: it loads the training package, which evaluation does without.
    import peers

    load = ours.Workload(nl.load_code("wimax-576-288"), 3.0)
    decoder = nl.Decoder(load.code, learn=("scale", "offset"))
    trainer = (
        peers.sionna_training("", load) if job == "sionna" else ours.training("", decoder, decoder.parameters(), load)
    )
    load.take(256)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = _megabytes("VmRSS")
    trainer.run(3 * 256)
    return _megabytes("VmHWM") - before


def print_memory() -> None:
    print("\n### Peak memory\n\n| work | MB |\n| --- | --- |")
    for job, work in JOBS.items():
        output = subprocess.run([sys.executable, __file__, job], capture_output=True, text=True, check=True).stdout
        print(f"| {work} | {float(output.split()[-1]):.0f} |", flush=True)


def print_start_up(rounds: int) -> None:
    """From the start of the process to the first counts on disk. The first round only fills the kernel cache."""
    command = [sys.executable, "-m", "neuralldpc", "evaluate", "code=wimax-576-288", "decoder=min-sum", "ebn0=[3]"]
    times = []
    for _ in range(rounds + 1):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            with subprocess.Popen([*command, "max_frames=64", f"out={folder}"], stdout=subprocess.DEVNULL) as process:
                while process.poll() is None and not any(Path(folder).glob("counts/*")):
                    time.sleep(0.02)
                times.append(time.perf_counter() - start)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
    print(
        f"\nA warm `neuralldpc evaluate` stores its first counts after {min(times[1:]):.1f} to {max(times[1:]):.1f} s."
    )


if __name__ == "__main__":
    print(_measure(sys.argv[1]))
