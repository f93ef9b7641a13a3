"""Measures the sieve against true counts, and IsoDen's false haloes in noise."""

from pathlib import Path

import numpy as np
from harness import WORK, make_input, octoforest
from matplotlib.figure import Figure
from numpy.typing import NDArray

GRID, TOP = 10_000, 10_000
WAYS = {
    "Count-Sketch": "",
    "Count-Min": "--sketch count-min",
    "Count-Sketch, 1/16 sampled": "--sample 16",
    "Count-Sketch, heap": "--search heap",
    "Count-Sketch, --exact": "--exact",
}
PLOTTED = 3
Integers = NDArray[np.int64]


def true_counts(path: Path) -> tuple[Integers, Integers]:
    """The cells that hold any particle, ascending, and their counts."""
    positions = np.load(path, mmap_mode="r")
    keys = np.zeros(len(positions), np.int64)
    for axis in range(3):
        keys = keys * GRID + (positions[:, axis].astype(float) * GRID).astype(np.int64) % GRID
    cells, counts = np.unique(keys, return_counts=True)
    return cells, counts


def found(path: Path, flags: str, truth: tuple[Integers, Integers]) -> tuple[Integers, Integers]:
    """The estimates of the cells found, and their true counts."""
    octoforest("sieve", f"--box-size 1 --grid {GRID} --top {TOP} --memory 256MiB {flags}", path)
    rows = np.loadtxt(WORK / "out/cells.csv", np.int64, delimiter=",", skiprows=1, usecols=range(4))
    keys, (cells, counts) = (rows[:, 0] * GRID + rows[:, 1]) * GRID + rows[:, 2], truth
    places = np.searchsorted(cells, keys) % len(cells)
    return rows[:, 3], np.where(cells[places] == keys, counts[places], 0)


def sieve() -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for name, axes in zip(("knots100m", "clustered100m"), figure.subplots(1, 2, sharey=True)):
        path = make_input(f"{name}.npy")
        truth = true_counts(path)
        last = np.partition(truth[1], -TOP)[-TOP]
        print(f"\n{name}: the true top {TOP} hold {truth[1].max()} to {last} particles")
        for number, (way, flags) in enumerate(WAYS.items()):
            estimates, counts = found(path, flags, truth)
            errors = np.abs(estimates - counts) / estimates
            print(
                f"  {way:<28}{(counts >= last).sum() / TOP:>8.2%} found, mean error {errors.mean():.1%}"
            )
            edges = np.unique(np.geomspace(10, len(errors), 19).astype(int))
            if number < PLOTTED:
                axes.loglog(
                    edges, [part.mean() for part in np.split(errors, edges[:-1])], label=way
                )
        axes.set(title=name, xlabel="rank")
    figure.axes[0].set_ylabel("mean of |estimate - count| / estimate")
    figure.axes[1].legend()
    figure.savefig(WORK / "sieve-errors.png", dpi=100)
    print(f"  The plot is {WORK / 'sieve-errors.png'}")


def isoden() -> None:
    print("\nIsoDen's simple haloes among a million uniform random particles")
    for significance in (0, 3, 4, 5, 6, 8):
        flags = f"--box-size 1 --significance {significance}"
        halos = octoforest("isoden", flags, make_input("poisson1m.npy"))["simple_halos"]
        print(f"  --significance {significance}: {halos}")


if __name__ == "__main__":
    sieve()
    isoden()
