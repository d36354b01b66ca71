"""Reads the benchmarks' rasters, and hands their tasks to a command as files."""

import argparse
import subprocess
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import rasterio
from reference import Array

warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)

NODATA = -9999
Command = Sequence[str | Path]


def read_raster(path: Path, nodata_as_nan: bool = False) -> Array:
    """Bands x rows x columns."""
    with rasterio.open(path) as raster:
        return raster.read(masked=True).astype("f4").filled(np.nan) if nodata_as_nan else raster.read()


def read_pixels(path: Path) -> Array:
    """Bands x pixels."""
    cube = read_raster(path)
    return cube.reshape(len(cube), -1)


def envi_header(shape: tuple[int, ...], interleave: str, wavelengths: Array | None = None) -> str:
    """For float32 samples. `shape` is bands, rows and columns."""
    bands, rows, columns = shape
    header = (
        f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = {bands}\nheader offset = 0\ndata type = 4\n"
        f"interleave = {interleave}\nbyte order = 0\ndata ignore value = {NODATA}\n"
    )
    if wavelengths is None:
        return header
    return f"{header}wavelength units = Nanometers\nwavelength = {{{', '.join(f'{w:.3f}' for w in wavelengths)}}}\n"


def write_cube(folder: Path, cube: Array, wavelengths: Array | None = None) -> Path:
    """`cube` is bands x rows x columns, with NaN for no-data."""
    np.nan_to_num(cube, nan=NODATA).astype("<f4").tofile(folder / "cube.img")
    (folder / "cube.hdr").write_text(envi_header(cube.shape, "bsq", wavelengths))
    return folder / "cube.img"


def write_spectra(path: Path, spectra: Array, wavelengths: Array | None = None, name: str = "spectrum") -> Path:
    """`spectra` is bands x spectra. With no wavelengths, they are listed by band number."""
    axis, positions = ("band", np.arange(1, len(spectra) + 1)) if wavelengths is None else ("wavelength", wavelengths)
    header = ",".join([axis, *(f"{name} {i + 1}" for i in range(spectra.shape[1]))])
    np.savetxt(path, np.column_stack([positions, spectra]), "%.9g", ",", header=header, comments="")
    return path


def parse_with_command(parser: argparse.ArgumentParser) -> tuple[argparse.Namespace, Command]:
    """The script's own arguments, and the command that follows `--`."""
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    return parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]


def run_product(command: Command, arguments: Iterable[str | Path]) -> None:
    ended = subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)
    if ended.returncode:
        sys.exit(f"The command failed: {ended.stderr.strip()[-500:]}")
