"""Runs and times programs, and prints the results."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target"))
WORK = TARGET / "peers"
PROGRAM = TARGET / "release/octoforest"
REPEATS = 3


@dataclass
class Process:
    output: str
    seconds: float
    peak_bytes: int


def execute(*command: str | Path, ranks: int = 1) -> Process:
    """Runs a command on one core, or under MPI on one core for each rank."""
    if ranks > 1:
        command = (HERE.parent / "scripts/mpirun", "-n", str(ranks), *command)
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[-ranks:]))
    start = time.perf_counter()
    with subprocess.Popen(["taskset", "-c", cores, *command], stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        output = child.stdout.read().decode()
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{command} failed")
    return Process(output, time.perf_counter() - start, 1024 * usage.ru_maxrss)


def show(name: str, ours: Sequence[float], theirs: Sequence[float]) -> None:
    best, peer = min(ours), min(theirs)
    print(f"  {name:<28}{best:>10.4f} s{peer:>10.4f} s{peer / best:>8.2f} x", flush=True)


def heading(title: str, peer: str) -> None:
    print(f"\n{title:<30}{'octoforest':>12}{peer:>12}{'ratio':>10}", flush=True)


def make_input(name: str) -> Path:
    """In a process of its own, because a child's peak memory starts from its parent's."""
    code = "import sys, pathlib, inputs; print(inputs.path_of(sys.argv[1], pathlib.Path.cwd()))"
    environment = {**os.environ, "PYTHONPATH": str(HERE)}
    command = [sys.executable, "-c", code, name]
    return Path(subprocess.check_output(command, cwd=WORK, env=environment, text=True).strip())


def octoforest(command: str, settings: str, *inputs: Path) -> dict[str, Any]:
    """The counts and the seconds of a run on one core, and its process."""
    flags = f"--ranks 1 --quiet --no-report {settings}".split()
    process = execute(PROGRAM, command, *inputs, "--out", WORK / "out", *flags)
    record: dict[str, Any] = json.loads((WORK / "out/run.json").read_text())
    return {**record["counts"], **record["seconds"], "process": process}
