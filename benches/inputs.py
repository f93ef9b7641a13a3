"""The input files of the benchmarks."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def lognormal(cells: int, seed: int = 1) -> NDArray[np.float32]:
    """exp(1.5 g), for a periodic Gaussian field g with unit variance and power k^-3."""
    along = np.fft.fftfreq(cells, 1 / cells) ** 2
    squares = np.add.outer(np.add.outer(along, along), along[: cells // 2 + 1])
    squares[0, 0, 0] = np.inf
    white = np.random.default_rng(seed).standard_normal((cells,) * 3)
    field = np.fft.irfftn(np.fft.rfftn(white) * squares**-0.75, white.shape, (0, 1, 2))
    density: NDArray[np.float32] = np.exp(1.5 * (field / field.std())).astype(np.float32)
    return density


def dark_matter_leaves() -> NDArray[np.void]:
    """A RAMSES run's leaves, which are stored as levels and densities in Morton order."""
    with np.load(Path(__file__).parent / "data/dm64_leaves.npz") as packed:
        levels, density = packed["level"].astype(np.int64), packed["density"]
    finest = int(levels.max())
    starts = np.cumsum(np.insert(8 ** (finest - levels[:-1]), 0, 0))
    table = np.zeros(len(levels), [(name, float) for name in ("x", "y", "z", "dx", "density")])
    table["dx"], table["density"] = 0.5**levels, density
    for axis, name in enumerate("xyz"):
        table[name] = table["dx"] / 2
        for bit in range(finest):
            table[name] += (starts >> (3 * bit + axis) & 1) * 0.5 ** (finest - bit)
    return table


def path_of(name: str, folder: Path) -> Path:
    """The file of an input, which is made on first use."""
    path = folder / f"{name}.npy"
    if not path.exists():
        draft = folder / "draft.npy"
        np.save(draft, lognormal(256) if name == "lognormal256" else dark_matter_leaves())
        draft.rename(path)
    return path
