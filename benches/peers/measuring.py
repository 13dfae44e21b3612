"""The time and the memory of a whole process."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass

ROUNDS = 5


@dataclass
class Cost:
    seconds: float
    megabytes: float
    output: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


def measure(command: list[str]) -> Cost:
    # A child's peak starts from its parent's, so a small parent reads it.
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%M", "-o", peak.name, *command], capture_output=True, text=True, check=False
        )
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return Cost(seconds, int(peak.read()) * 1024e-6, done.stdout)


def in_turn(*jobs: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """Each job's median. They take turns, so that a busy spell falls on all alike."""
    results = [[job() for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def costs_in_turn(*jobs: Callable[[], Cost], rounds: int = ROUNDS) -> list[Cost]:
    results = zip(*([job() for job in jobs] for _ in range(rounds)), strict=True)
    return [
        Cost(statistics.median(cost.seconds for cost in costs), statistics.median(cost.megabytes for cost in costs))
        for costs in results
    ]
