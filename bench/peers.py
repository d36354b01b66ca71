#!/usr/bin/env python3
"""What a user would run instead, on race.py's cube:  peers.py spectral|numpy FOLDER

Both compute ACE, the field's usual detector, and save the scores. `spectral` is Spectral Python
used as its manual shows. `numpy` is the fastest that we could write: streamed, float32, two passes.
"""

import sys
from pathlib import Path

import numpy as np
from reference import Array

peer, folder = sys.argv[1], Path(sys.argv[2])
target = np.loadtxt(folder / "target.csv", delimiter=",", skiprows=1)[:, 1:].mean(axis=1)


def with_spectral() -> Array:
    import spectral

    cube = np.asarray(spectral.open_image(str(folder / "cube.hdr")).load())
    return spectral.ace(cube, target, spectral.calc_stats(cube, mask=cube[:, :, 0] != -9999))


def with_numpy() -> Array:
    from scipy.linalg import blas, cholesky, solve_triangular

    cube = np.memmap(folder / "cube.img", "<f4", "r").reshape(-1, 425, 600)
    shift = np.array(cube[0, :, 100:500].mean(axis=1, keepdims=True))

    def centred(line: Array, centre: Array) -> Array:
        x = line - centre
        x[:, line[0] == -9999] = 0
        return x

    total, gram, count = np.zeros(425), np.zeros((425, 425)), 0
    for start in range(0, len(cube), 8):
        part = np.zeros((425, 425), "f4", order="F")
        for line in np.asarray(cube[start : start + 8]):
            x = centred(line, shift)
            part = blas.ssyrk(1, x.T, 1, part, trans=1, overwrite_c=True)
            total += x.sum(axis=1)
            count += (line[0] != -9999).sum()
        gram += part
    offset = total / count
    lower = cholesky((gram + np.triu(gram, 1).T) / count - np.outer(offset, offset), lower=True)
    whiten = np.asfortranarray(solve_triangular(lower, np.eye(425), lower=True), "f4")
    mean = (shift[:, 0] + offset).astype("f4")
    direction = whiten @ (target - mean).astype("f4")
    direction /= np.linalg.norm(direction)
    scores = np.empty((len(cube), 600), "f4")
    for row, line in enumerate(np.asarray(cube)):
        z = blas.strmm(1, whiten, centred(line, mean[:, None]).T, side=1, lower=1, trans_a=1, overwrite_b=True)
        scores[row] = blas.sgemv(1, z, direction) ** 2 / np.maximum(np.einsum("ij,ij->i", z, z), 1e-30)
    return scores


np.save(folder / f"{peer}.npy", {"spectral": with_spectral, "numpy": with_numpy}[peer]())
