"""The halo finders against SciPy and RAMSES."""

import h5py
import numpy as np
import writers
from common import DATA, Case, clustered, needs_data
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


def friends(points, box, least=20):
    pairs = KDTree(points % box, boxsize=box).query_pairs(
        0.2 * box / len(points) ** (1 / 3), output_type="ndarray"
    )
    graph = coo_array((np.ones(len(pairs)), pairs.T), (len(points),) * 2)
    _, firsts, parts, sizes = np.unique(
        connected_components(graph, directed=False)[1], True, True, True
    )
    ids = np.argsort(np.lexsort((firsts, -sizes))) + 1
    return np.where(sizes >= least, ids, 0)[parts]


class Halos(Case):
    def check_fof(self, path, points, box, flags=""):
        counts = self.call("fof", path, flags=flags + " --no-report")["counts"]
        expected = friends(points.astype(float), box)
        np.testing.assert_array_equal(np.load(self.out / "labels.npy"), expected)
        np.testing.assert_array_equal(self.rows("groups.csv")["members"], np.bincount(expected)[1:])
        return counts

    def test_fof_and_densities_are_those_of_scipy(self):
        points = 7 * clustered(20_000)
        np.save(self.folder / "a.npy", points)
        self.assertGreater(self.check_fof("a.npy", points, 7, "--box-size 7")["groups"], 3)
        self.call("isoden", "a.npy", flags="--box-size 7")
        radii = KDTree(points, boxsize=7).query(points, [25])[0].ravel()
        np.testing.assert_allclose(
            np.load(self.out / "density.npy"), 18 / np.pi / radii**3, rtol=1e-11
        )
        halos, labels = self.rows("halos.csv"), np.load(self.out / "labels.npy")
        np.testing.assert_array_equal(halos["members"], np.bincount(labels)[1:])
        self.assertEqual(halos["total_members"][halos["parent"] == 0].sum(), (labels > 0).sum())

    def test_gadget_units_give_the_same_physics_at_any_scale_factor(self):
        """One physical halo, stored for three backgrounds. Half of it is far too fast."""
        rng = np.random.default_rng(1)
        kpc, speeds = (
            rng.normal(0, 40, (400, 3)),
            rng.normal(0, 150, (400, 3)) * rng.choice([1, 9], (400, 1)),
        )
        results = []
        for a, h in [(1, 0.7), (0.25, 0.7), (0.5, 0.3)]:
            hubble = 0.1 * h * np.sqrt(0.3 / a**3 + 0.7)
            arrays = 5000 + kpc * h / a, (speeds - hubble * kpc) / np.sqrt(a), h
            (self.folder / "snap").write_bytes(writers.gadget({1: arrays}, box=1e4, width=8))
            flags = f"--unbind --linking-length 2 --units gadget --cosmology {a},{h},0.3,0.7"
            units, (row,) = self.call("fof", "snap", flags=flags)["units"], self.rows("groups.csv")
            results.append([row["bound_members"], row["vmax"] * units["velocity"]["factor"] / 1e5])
        np.testing.assert_allclose(results, [results[0]] * 3)
        self.assertAlmostEqual(results[0][0], 200, delta=25)
        # For a Gaussian, M(<r) / r peaks at 0.371 M / sigma.
        self.assertAlmostEqual(
            results[0][1] / np.sqrt(43_020 * 0.371 * results[0][0] / 40), 1, delta=0.08
        )

    @needs_data
    def test_fof_on_real_snapshots(self):
        path = DATA / "made/nbody/dm64.gadget"
        points = np.frombuffer(writers.split_records(path.read_bytes())[1], "f4").reshape(-1, 3)
        counts = self.check_fof(path, points, 32_000)
        self.assertEqual([counts["groups"], counts["members"]], [346, 88_699])
        with h5py.File(path := DATA / "public/hdf5/gadget4_lcdm_gas_z0.hdf5") as file:
            gas, dark = (file[f"PartType{kind}/Coordinates"][:] for kind in (0, 1))
        self.check_fof(path, np.vstack([gas, dark]), 50_000)
        self.check_fof(path, dark, 50_000, "--types 1")

    @needs_data
    def test_unbinding_beside_ramses(self):
        """These are the figures in the manual."""
        folder = DATA / "made/ramses/dm32/output_00002"
        self.call("phew", folder, flags="--threshold 80 --relevance 3 --saddle 200 --unbind")
        before, after = (np.load(self.out / name) for name in ("labels_before.npy", "labels.npy"))
        theirs = [
            np.concatenate(
                [np.frombuffer(path.read_bytes()[4:-4], "i4") for path in sorted(folder.glob(name))]
            )
            for name in ("id_clump.*", "unbinding_*")
        ]
        ids = np.zeros(len(self.rows()) + 1, int)
        ids[before[before > 0]] = theirs[0][before > 0]
        np.testing.assert_array_equal(ids[before][before > 0], theirs[0][before > 0])
        clumps = self.rows()
        in_satellite = np.isin(before, clumps["id"][clumps["id"] != clumps["halo"]])
        same = ids[after] == abs(theirs[1])
        figures = [
            (before > 0).sum(),
            same[before > 0].sum(),
            in_satellite.sum(),
            same[in_satellite].sum(),
        ]
        figures += [
            (after == before)[in_satellite].sum(),
            (theirs[0] == abs(theirs[1]))[in_satellite].sum(),
        ]
        figures += [(after < before)[~in_satellite].sum()]
        self.assertEqual(figures, [12_008, 11_316, 1196, 768, 821, 409, 264])
