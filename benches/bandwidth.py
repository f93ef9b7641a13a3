"""Prints the bytes a second that one core reads and writes, in a copy of 1 GiB."""

import timeit

import numpy as np

source, target = np.ones(2**27), np.ones(2**27)
print(2 * source.nbytes / min(timeit.repeat(lambda: np.copyto(target, source), number=1)))
