"""Writes halos.hdf5 and halos.f32: Plummer spheres in equilibrium, on a uniform background."""

from pathlib import Path

import h5py
import numpy as np

BOX, MASS, G = 5000.0, 0.1, 43009.1
MEMBERS = [1500, 800, 400, 300, 200, 150, 100, 50]

rng = np.random.default_rng(1)
centers = rng.uniform(0, BOX, (len(MEMBERS), 3))
centers[3] = centers[0] + [150, 0, 0]  # a satellite
positions, velocities = [rng.uniform(0, BOX, (2500, 3))], [rng.normal(0, 300, (2500, 3))]
for center, count in zip(centers, MEMBERS):
    scale = 4 * count ** (1 / 3)
    radius = scale / np.sqrt(rng.uniform(0, 0.95, (count, 1)) ** (-2 / 3) - 1)
    direction = rng.normal(size=(count, 3))
    positions.append(center + radius * direction / np.linalg.norm(direction, axis=1)[:, None])
    dispersion = np.sqrt(G * MASS * count / (6 * np.hypot(radius, scale)))
    velocities.append(rng.normal(0, 100, 3) + dispersion * rng.normal(size=(count, 3)))

coordinates = (np.concatenate(positions) % BOX).astype("<f4")
coordinates.tofile(Path(__file__).with_name("halos.f32"))
with h5py.File(Path(__file__).with_name("halos.hdf5"), "w") as file:
    counts = [0, len(coordinates), 0, 0, 0, 0]
    header = file.create_group("Header").attrs
    header.update(BoxSize=BOX, MassTable=[0, MASS, 0, 0, 0, 0], NumFilesPerSnapshot=1, Time=0.0)
    header.update(NumPart_ThisFile=counts, NumPart_Total=counts)
    header.update(
        UnitLength_in_cm=3.085678e21, UnitMass_in_g=1.989e43, UnitVelocity_in_cm_per_s=1e5
    )
    file["PartType1/Coordinates"] = coordinates
    file["PartType1/Velocities"] = np.concatenate(velocities).astype("f4")
    file["PartType1/ParticleIDs"] = np.arange(1, len(coordinates) + 1, dtype="u4")
