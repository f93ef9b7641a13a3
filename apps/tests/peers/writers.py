"""Snapshots in the layouts of Gadget, AREPO, SWIFT and RAMSES."""

import struct

import h5py
import numpy as np


def records(blocks, order="<"):
    return b"".join(struct.pack(f"{order}I{len(b)}sI", len(b), b, len(b)) for b in blocks)


def split_records(data):
    blocks, at = [], 0
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at)
        blocks.append(data[at + 4 : at + 4 + length])
        at += length + 8
    return blocks


def gadget(types, totals=(0,) * 6, files=1, box=1.0, order="<", width=4, named=False):
    """`types` maps each type to its positions, velocities, and mass or masses."""
    parts = [types[kind] for kind in sorted(types)]
    counts = [len(types[kind][0]) if kind in types else 0 for kind in range(6)]
    table = [types[k][2] if k in types and np.ndim(types[k][2]) == 0 else 0 for k in range(6)]
    low, high = [n % 2**32 for n in totals], [n >> 32 for n in totals]
    fields = (*counts, *table, 1, 0, 0, 0, *low, 0, files, box, 0.3, 0.7, 0.7, 0, 0, *high)
    real = f"{order}f{width}"
    blocks = {
        "HEAD": struct.pack(f"{order}6I8d2i6I2i4d2i6I64x", *fields),
        "POS ": b"".join(part[0].astype(real).tobytes() for part in parts),
        "VEL ": b"".join(part[1].astype(real).tobytes() for part in parts),
        "ID  ": np.arange(sum(counts), dtype=f"{order}u{width}").tobytes(),
        "MASS": b"".join(part[2].astype(real).tobytes() for part in parts if np.ndim(part[2])),
        "U   ": np.ones(counts[0], real).tobytes(),
    }
    listed = []
    for name, block in blocks.items():
        if block:
            label = name.encode() + struct.pack(f"{order}I", len(block) + 8)
            listed += [label, block] if named else [block]
    return records(listed, order)


def hdf5(path, types, totals=(0,) * 6, files=1, box=1.0, real="f4", libver=None, **filters):
    with h5py.File(path, "w", libver=libver) as file:
        table = np.zeros(7)
        for kind, (positions, velocities, mass) in types.items():
            arrays = {"Coordinates": positions, "Velocities": velocities}
            if np.ndim(mass):
                arrays["Masses"] = mass
            else:
                table[kind] = mass
            for name, array in arrays.items():
                file.create_dataset(f"PartType{kind}/{name}", data=array.astype(real), **filters)
        header = file.create_group("Header").attrs
        header.update(BoxSize=box, MassTable=table, NumFilesPerSnapshot=files, Time=1.0)
        header.update(NumPart_ThisFile=[0] * 6, NumPart_Total=totals)


def ramses_particles(positions, velocities, masses, families=None, cpus=1, real="f8", ids="i4"):
    count = len(masses)
    head = [struct.pack("<i", n) for n in (cpus, 3, count)] + [bytes(n) for n in (16, 4, 8, 8, 4)]
    arrays = [column.astype(real) for column in (*positions.T, *velocities.T, masses)]
    arrays += [np.arange(count, dtype=ids), np.ones(count, "i4")]
    if families is not None:
        arrays += [families.astype("i1"), np.zeros(count, "i1")]
    return records(head + [array.tobytes() for array in arrays])
