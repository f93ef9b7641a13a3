"""How times, memory and messages grow with the ranks and with the size."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from harness import REPEATS, TARGET, execute, make_input, octoforest, plot

TRACKING = "--per-leaf 320 --min-level 3 --max-level 9 --order 3 --dt .008 --until .08"
CLUMPS = "--periodic --threshold 3.5 --relevance 2 --saddle 10"
FRACTAL = "--refine fractal --balance full"
LATENCY, BYTES_A_SECOND = 2e-6, 1e10


@dataclass(frozen=True)
class Job:
    command: str
    flags: str
    phase: str
    items: str
    input: str = ""

    def run(self, ranks: int = 1, threads: int = 1, core: int = 0) -> dict[str, Any]:
        inputs = [make_input(f"{self.input}.npy")] if self.input else []
        return octoforest(
            self.command, self.flags, *inputs, ranks=ranks, threads=threads, core=core
        )

    def twice(self) -> dict[str, Any]:
        """The slower of two separate runs at once, one on each core."""
        with ThreadPoolExecutor() as pool:
            runs = pool.map(lambda core: self.run(core=core), (0, 1))
            return max(runs, key=lambda run: run[self.phase])


PHEW = Job("phew", CLUMPS, "find", "leaves", "lognormal256")
BALANCE = Job("mesh", f"{FRACTAL} --level 4 --max-level 8", "balance", "leaves")
LARGE_BALANCE = replace(BALANCE, flags=f"{FRACTAL} --level 5 --max-level 9")
TRACK = Job("particles", f"--particles 1e6 {TRACKING}", "track", "particles_start")
FOF = Job("fof", "--box-size 1", "find", "particles", "clustered2m")


def two_ranks() -> None:
    print(
        f"\n{'Two ranks, times as fast':<30}{'one rank':>12}{'threads':>10}{'MPI':>10}{'ceiling':>10}"
    )
    jobs = {"PHEW": PHEW, "PHEW, in one corner": replace(PHEW, input="corner512")}
    for name, job in (jobs | {"balance": LARGE_BALANCE, "tracking": TRACK, "FOF": FOF}).items():
        runs = [
            [job.run(), job.run(threads=2), job.run(ranks=2), job.twice()] for _ in range(REPEATS)
        ]
        one, threads, mpi, pair = (min(run[job.phase] for run in way) for way in zip(*runs))
        ratios = "".join(f"{one / seconds:>10.2f}" for seconds in (threads, mpi, pair / 2))
        print(f"  {name:<28}{one:>10.4f} s{ratios}", flush=True)


def growth() -> None:
    def fields(name: str, flags: str) -> list[Job]:
        return [replace(PHEW, input=f"{name}{size}", flags=flags) for size in (256, 512)]

    def trees(side: int) -> Job:
        return replace(
            BALANCE,
            flags=f"{FRACTAL} --connectivity brick:{side}x{side}x{side} --level 1 --max-level 3",
        )

    def groups(flags: str) -> list[Job]:
        return [replace(FOF, input=f"clustered{size}m", flags=flags) for size in (2, 20)]

    pairs = {
        "PHEW": fields("lognormal", CLUMPS),
        "PHEW, constant": fields("constant", "--periodic --threshold 0.5"),
        "PHEW, white noise": fields("noise", "--periodic --threshold 0.8 --relevance 1.1"),
        "PHEW, one halo": fields(
            "noise", "--periodic --threshold 0.8 --relevance 1.05 --saddle 0.8"
        ),
        "balance": [BALANCE, LARGE_BALANCE],
        "balance, 103,823 trees": [trees(22), trees(47)],
        "tracking": [
            replace(TRACK, flags=f"--particles {count} {TRACKING}") for count in (2e6, 2e7)
        ],
        "FOF": groups(FOF.flags),
        "FOF, one group": groups(f"{FOF.flags} --linking-length 1.5"),
    }
    print(
        f"\n{'Growth of the cost an item':<30}{'items':>12}{'ns':>8}{'bytes':>8}{'time':>8}{'memory':>8}"
    )
    for name, pair in pairs.items():
        runs, (phase, items) = (
            [[job.run() for job in pair] for _ in range(2)],
            (pair[0].phase, pair[0].items),
        )
        times = [min(run[phase] / run[items] for run in size) for size in zip(*runs)]
        peaks = [run["process"].peak_bytes / run[items] for run in runs[0]]
        line = f"  {name:<28}{runs[0][1][items]:>12}{1e9 * times[1]:>8.1f}{peaks[1]:>8.1f}"
        print(f"{line}{times[1] / times[0]:>8.2f}{peaks[1] / peaks[0]:>8.2f}", flush=True)


def billion() -> None:
    """It needs 18 GB. The threshold gives about the 104 million test cells of the PHEW paper."""
    flags = "--periodic --threshold 7 --relevance 2 --saddle 20"
    run = replace(PHEW, input="lognormal1024", flags=flags).run(threads=2)
    process = run.pop("process")
    print(
        f"\nPHEW on 1024^3 cells, 2 threads: {process.seconds:.1f} s, {process.peak_bytes / 1e9:.1f} GB\n  {run}"
    )


def projected_seconds(at_512: list[int], at_4096: list[int]) -> float:
    """For 65,536 ranks. Each count goes on growing by the same factor for each doubling of the
    ranks, and the busiest rank's messages neither overlap nor wait."""
    messages, size, collective_messages, collective_size, _ = (
        many * max(1, many / few) ** (4 / 3) if few else 0 for few, many in zip(at_512, at_4096)
    )
    return float(
        LATENCY * (messages + collective_messages) + (size + collective_size) / BYTES_A_SECOND
    )


def traffic() -> None:
    lines = execute(TARGET / "release/traffic-workload", threads=2).output.splitlines()
    columns = "ranks", "messages", "bytes", "collective", "bytes", "rounds"
    print(f"\n{'The busiest rank':<18}" + "".join(f"{column:>12}" for column in columns))
    rows = []
    for job, group in itertools.groupby(map(json.loads, lines), lambda run: run["job"]):
        ranks, counts = zip(*((run["ranks"], run["counts"]) for run in group))
        rows.append((job, ranks, counts))
        for size, row in zip(ranks, counts):
            print(f"  {job:<16}" + "".join(f"{number:>12}" for number in (size, *row)))
        print(
            f"  {job}, projected to 65,536 ranks: {1e3 * projected_seconds(*counts[-2:]):.2f} ms of messages"
        )
    plot("traffic", rows)
