"""Times scikit-image's watershed on an array: watershed_peer.py FILE THRESHOLD."""

import json
import sys
import time

import numpy as np
from skimage.measure import label
from skimage.morphology import local_maxima
from skimage.segmentation import watershed

if __name__ == "__main__":
    field = np.load(sys.argv[1])
    start = time.perf_counter()
    above = field > float(sys.argv[2])
    markers = label(local_maxima(field, connectivity=3) & above, connectivity=3)
    patches = watershed(-field, markers, mask=above, connectivity=3)
    seconds = time.perf_counter() - start
    print(json.dumps({"find": seconds, "test_cells": int(np.count_nonzero(patches))}))
