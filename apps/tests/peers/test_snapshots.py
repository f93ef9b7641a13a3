"""The same particles, in every layout."""

import itertools
import shutil

import h5py
import numpy as np
import writers
from common import ROOT, Case, clustered

FLAGS = "--threshold 20 --saddle 40"
COUNT = 3000
POSITIONS = clustered(COUNT)
VELOCITIES = -clustered(COUNT, seed=2)
MASSES = np.where(np.arange(COUNT) < 1000, clustered(COUNT, seed=3)[:, 0], 2.0)


def types(start=0, end=COUNT):
    """Type 0 has the first 1000, each with its mass, and type 1 the rest."""
    gas, dark = slice(start, min(end, 1000)), slice(max(start, 1000), end)
    both = {
        0: (POSITIONS[gas], VELOCITIES[gas], MASSES[gas]),
        1: (POSITIONS[dark], VELOCITIES[dark], 2.0),
    }
    return {kind: arrays for kind, arrays in both.items() if len(arrays[0])}


class Snapshots(Case):
    def reference(self, rows=slice(None)):
        columns = [*POSITIONS[rows].T, *VELOCITIES[rows].T, MASSES[rows]]
        np.save(self.folder / "a.npy", np.rec.fromarrays(columns, names="x,y,z,vx,vy,vz,mass"))
        self.expected = self.catalogue("a.npy", FLAGS + " --box-size 1", ranks=1)
        self.labels = np.load(self.out / "labels.npy")

    def check(self, name, flags=""):
        self.assertEqual(self.catalogue(name, f"{FLAGS} {flags}"), self.expected, name)
        np.testing.assert_array_equal(np.load(self.out / "labels.npy"), self.labels)

    def test_the_columns_follow_from_the_labels(self):
        self.reference()
        clumps, halos = self.rows(), self.rows("halos.csv")
        self.assertGreater(len(clumps), len(halos))
        of_halos = np.r_[0, clumps["halo"]][self.labels]
        for row, members in [(r, self.labels == r["id"]) for r in clumps] + [
            (r, of_halos == r["id"]) for r in halos
        ]:
            self.assertEqual(row["particles"], members.sum())
            self.assertAlmostEqual(row["particle_mass"], MASSES[members].sum())
            if members.any():
                self.assertAlmostEqual(
                    row["velocity_y"], np.average(VELOCITIES[members, 1], 0, MASSES[members])
                )
        heaviest = clumps[clumps["mass"].argmax()]
        self.assertAlmostEqual(
            heaviest["particle_mass"] / MASSES.sum() / heaviest["mass"], 1, delta=0.1
        )

    def test_gadget(self):
        self.reference()
        for order, width, named in np.ndindex(2, 2, 2):
            data = writers.gadget(types(), order="<>"[order], width=4 << width, named=named)
            (self.folder / "snap").write_bytes(data)
            self.check("snap")
        for short, named in itertools.product((2, 6), (False, True)):
            data = writers.gadget(types(), [1000, 2000, 0, 0, 0, 0], named=named, short=short)
            (self.folder / "snap").write_bytes(data)
            self.check("snap")
        (self.folder / "snap").write_bytes(writers.gadget(types(), box=0))
        self.refused("snap", FLAGS, "--box-size", "--open")
        self.check("snap", "--box-size 1")
        self.refused("snap", FLAGS + " --open --types 4", "type 4", "[0, 1]")
        self.reference(slice(1000, None))
        self.check("snap", "--box-size 1 --types 1")

    def test_many_files(self):
        self.reference()
        cuts, totals = [0, 400, 400, 1700, COUNT], [1000, 2000, 0, 0, 0, 0]
        (self.folder / "snapdir").mkdir()
        for number, span in enumerate(itertools.pairwise(cuts)):
            (self.folder / f"snap.{number}").write_bytes(writers.gadget(types(*span), totals, 4))
            writers.hdf5(self.folder / f"snapdir/snap.{number}.hdf5", types(*span), totals, 4)
        for name in ("snap", "snap.2", "snapdir", "snapdir/snap", "snapdir/snap.1.hdf5"):
            self.check(name)
        shutil.move(self.folder / "snap.3", self.folder / "alone")
        self.refused("snap.0", FLAGS, "snap.3")
        self.refused("alone", FLAGS, "one of 4 files")

    def test_totals_past_32_bits_are_held_against_the_files(self):
        (self.folder / "snap").write_bytes(
            writers.gadget(types(), [1000, 2**32 + 2000, 0, 0, 0, 0])
        )
        self.assertIn(str(2**32 + 2000), self.call("phew", "snap", flags=FLAGS)["notes"][0])

    def test_hdf5(self):
        self.reference()
        path, packed = (
            self.folder / "a.hdf5",
            {"compression": "gzip", "shuffle": True, "fletcher32": True},
        )
        for options in (
            {},
            {"real": ">f8", "box": [1.0] * 3},
            packed,
            {**packed, "libver": "latest"},
        ):
            writers.hdf5(path, types(), **options)
            self.check("a.hdf5")
        with h5py.File(path, "r+") as file:
            file["Header"].attrs.update(
                Time=0.25, Redshift=3.0, HubbleParam=0.5, Omega0=0.3, OmegaLambda=0.7
            )
            file["Header"].attrs.update(
                UnitLength_in_cm=8.0, UnitMass_in_g=3.0, UnitVelocity_in_cm_per_s=10.0
            )
            file["PartType3/Coordinates"] = POSITIONS[:5]
        self.refused("a.hdf5", FLAGS, "type 3", "no masses")
        units = self.call("phew", "a.hdf5", flags=FLAGS + " --types 0,1")["units"]
        self.assertEqual(
            [units[name]["factor"] for name in ("length", "particle_mass", "velocity")], [4, 6, 5]
        )
        self.assertAlmostEqual(units["mass"]["factor"], 6 * MASSES.sum())

    def test_a_virtual_dataset_needs_its_files(self):
        self.reference()
        writers.hdf5(self.folder / "part.hdf5", types())
        with (
            h5py.File(self.folder / "part.hdf5") as part,
            h5py.File(self.folder / "all.hdf5", "w") as file,
        ):
            part.copy("Header", file)
            for name in (f"PartType{k}/{name}" for k in (0, 1) for name in part[f"PartType{k}"]):
                layout = h5py.VirtualLayout(part[name].shape, "f4")
                layout[:] = h5py.VirtualSource("part.hdf5", name, part[name].shape)
                file.create_virtual_dataset(name, layout)
        self.check("all.hdf5")
        (self.folder / "part.hdf5").unlink()
        self.refused("all.hdf5", FLAGS, "part.hdf5")

    def test_bad_particles_and_open_boxes(self):
        points = POSITIONS - 7
        np.save(self.folder / "a.npy", np.asfortranarray(points))
        record = self.call("phew", "a.npy", flags=FLAGS + " --open")
        self.assertEqual(record["parameters"]["periodic"], "")
        self.assertTrue((abs(self.rows()["peak_x"] + 6.5) < 0.5).all())
        self.assertIn(
            "wrapped", self.call("phew", "a.npy", flags=FLAGS + " --box-size 1")["notes"][1]
        )
        self.refused("a.npy", FLAGS + " --box-size 1 --periodic xy", "not periodic")
        points[[2000, 2900], 1] = np.nan
        np.save(self.folder / "a.npy", points)
        self.refused("a.npy", FLAGS + " --open", "row 2000", "NaN")
        np.save(self.folder / "a.npy", np.ones((500, 3)))
        self.assertEqual(self.call("phew", "a.npy", flags=FLAGS + " --open")["counts"]["clumps"], 1)

    def copy_of_sample(self):
        shutil.rmtree(self.folder / "run", ignore_errors=True)
        return shutil.copytree(ROOT / "samples/cloud/output_00002", self.folder / "run")

    def test_ramses_particles(self):
        self.reference()
        families = np.where(np.arange(COUNT) < 1000, 2, 1)
        for options in ({"families": None}, {"real": "f4", "ids": "i8"}):
            folder = self.copy_of_sample()
            for cpu, rows in [(1, np.arange(1700)), (2, np.arange(1700, COUNT))]:
                tracers = np.insert(rows, [0, 50, 50], 0) if "real" in options else rows
                kinds = np.insert(families[rows], [0, 50, 50], [0, -1, 0])
                arrays = POSITIONS[tracers], VELOCITIES[tracers], MASSES[tracers]
                data = writers.ramses_particles(*arrays, cpus=2, **{"families": kinds, **options})
                (folder / f"part_00002.out0000{cpu}").write_bytes(data)
            self.check("run", "--field particles")
        self.reference(slice(1000))
        self.check("run", "--field particles --types 2")
        self.refused("run", FLAGS + " --types 2", "--field particles")

    def test_ramses_layouts(self):
        flags, folder = "--threshold 1 --saddle 3", self.copy_of_sample()
        expected = self.catalogue("run", flags)
        for cpu in "12":
            path, group = folder / f"amr_00002.out0000{cpu}", folder / f"group_0000{cpu}"
            blocks = writers.split_records(path.read_bytes())
            at = next(i for i, block in enumerate(blocks) if block.startswith(b"hilbert"))
            blocks[at : at + 2] = [
                b"bisection".ljust(128),
                *(bytes(n) for n in (24, 24, 12, 48, 48)),
            ]
            path.write_bytes(writers.records(blocks))
            group.mkdir()
            for path in list(folder.glob(f"*.out0000{cpu}")) + list(folder.glob("*.txt")):
                shutil.move(path, group)
        info = folder / "group_00001/info_00002.txt"
        info.write_text(info.read_text().replace("boxlen ", "extra key   = some text\nboxlen "))
        self.assertEqual([self.catalogue(name, flags) for name in ("run", info)], [expected] * 2)

        (folder / "group_00001/hydro_file_descriptor.txt").unlink()
        cells = self.rows()["cells"]
        for path in folder.glob("*/*.out*"):
            blocks = writers.split_records(path.read_bytes())
            for index, block in enumerate(blocks):
                reals = np.frombuffer(block[: len(block) // 8 * 8])
                is_position = len(block) % 8 == 0 and ((reals > 1e-3) & (reals <= 1)).all()
                if len(block) >= 8 and (path.name.startswith("hydro") or is_position):
                    blocks[index] = reals.astype("f4").tobytes()
            path.write_bytes(writers.records(blocks))
        self.assertIn("assumed to be density", self.call("phew", "run", flags=flags)["notes"][0])
        np.testing.assert_array_equal(self.rows()["cells"], cells)
