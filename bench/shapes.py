"""The race's cube in other layouts, and other targets for it."""

import subprocess
from pathlib import Path

import h5py
import numpy as np
from files import NODATA, write_spectra
from reference import Array

SAMPLES, BANDS = 600, 425
AXES = {"bil": (0, 1, 2), "bip": (0, 2, 1), "bsq": (1, 0, 2)}


def read(folder: Path) -> Array:
    """Lines x bands x samples."""
    return np.memmap(folder / "cube.img", "<f4", "r").reshape(-1, BANDS, SAMPLES)


def counts(line: Array) -> Array:
    return np.where(line == NODATA, NODATA, np.rint(line * 1e4)).astype("<i2")


def envi(folder: Path, interleave: str, integers: bool) -> Path:
    path = folder / f"{interleave}-{'int16' if integers else 'float32'}.img"
    if not path.with_suffix(".hdr").exists():
        cube, axes = read(folder), AXES[interleave]
        stored = np.memmap(path, "<i2" if integers else "<f4", "w+", shape=tuple(cube.shape[i] for i in axes))
        for row, line in enumerate(cube):
            stored.transpose(np.argsort(axes))[row] = counts(line) if integers else line
        stored.flush()
        header = (folder / "cube.hdr").read_text().replace("interleave = bil", f"interleave = {interleave}")
        path.with_suffix(".hdr").write_text(header.replace("data type = 4", "data type = 2") if integers else header)
    return path


def geotiff(folder: Path) -> Path:
    path = folder / "deflate.tif"
    if not path.exists():
        options = "-co TILED=YES -co COMPRESS=DEFLATE -co PREDICTOR=2 -co ZLEVEL=1 -co INTERLEAVE=PIXEL".split()
        subprocess.run(["gdal_translate", "-q", *options, envi(folder, "bip", True), path], check=True)
    return path


def hdf5(folder: Path) -> Path:
    path = folder / "chunked.h5"
    if not path.exists():
        cube = read(folder)
        with h5py.File(path, "w") as file:
            shape = (len(cube), SAMPLES, BANDS)
            stored = file.create_dataset("reflectance", shape, "<i2", chunks=(50, 50, 85), compression=1, shuffle=True)
            stored.attrs["_FillValue"] = np.int16(NODATA)
            for row in range(0, len(cube), 50):
                stored[row : row + 50] = counts(cube[row : row + 50]).transpose(0, 2, 1)
    return path


def variants(folder: Path, name: str, count: int, seed: int) -> Path:
    """A file of spectra like the target's: mixtures of them, each bent a little by a smooth curve."""
    table = np.loadtxt(folder / "target.csv", delimiter=",", skiprows=1, ndmin=2)
    rng = np.random.default_rng(seed)
    mixtures = table[:, 1:] @ rng.dirichlet(np.full(table.shape[1] - 1, 0.3), count).T
    bends = 1 + 0.02 * np.sin(np.outer(np.linspace(0, 1, BANDS), rng.uniform(2, 20, count)) + rng.uniform(0, 6, count))
    return write_spectra(folder / name, mixtures * bends, table[:, 0])
