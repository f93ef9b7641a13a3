"""Times kdcount's friends-of-friends on the points of a .npy in the periodic unit cube."""

import json
import sys
import time

import kdcount
import numpy as np

points = np.load(sys.argv[1])
start = time.perf_counter()
labels = kdcount.KDTree(points, boxsize=1.0, thresh=10).root.fof(0.2 / len(points) ** (1 / 3))
seconds = time.perf_counter() - start
print(json.dumps({"find": seconds, "groups": int((np.bincount(labels) >= 20).sum())}))
