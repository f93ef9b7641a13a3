"""Times a peer on the points of a .npy in the periodic unit cube: `fof FILE` or `nearest FILE`."""

import json
import sys
import time

import kdcount
import numpy as np
from scipy.spatial import cKDTree

points = np.load(sys.argv[2])
start = time.perf_counter()
if sys.argv[1] == "fof":
    labels = kdcount.KDTree(points, boxsize=1.0, thresh=10).root.fof(0.2 / len(points) ** (1 / 3))
    seconds = time.perf_counter() - start
    print(json.dumps({"find": seconds, "groups": int((np.bincount(labels) >= 20).sum())}))
else:
    tree = cKDTree(points, boxsize=1.0)
    # The first of the 25 is the point itself, and only the last is kept.
    tree.query(points[tree.indices], [25])
    print(json.dumps({"density": time.perf_counter() - start}))
