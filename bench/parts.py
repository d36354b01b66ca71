#!/usr/bin/env python3
"""Compares one background for the scene with one for each tile, on scenes made of like and of unlike parts.

    parts.py DATA [--seeds 0,1,2] -- node dist/cli.js detect

DATA is that of claims.py. A scene is two real parts, one above the other, with library spectra planted in both.
It prints the mean average precision of each solver's scores.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from files import Command, parse_with_command, read_raster, run_product, write_cube, write_spectra
from numpy.random import Generator
from reference import Array
from searches import PRODUCTS, USGS, Library, free_square, in_the_field, minor_parts, plant, read_library, read_scene
from sklearn.metrics import average_precision_score

SIDE = 90
TARGETS = 4
# Faint single pixels: either solver finds a strong one.
FILLS = (0.02, 0.03, 0.05, 0.07, 0.1)
SOLVERS = {
    "scene": [],
    "apg, a tile for each part": ["--solver", "apg", "--tile", f"{SIDE}x{SIDE}"],
    "apg, tiles across the parts": ["--solver", "apg", "--tile", f"{SIDE // 2}x{2 * SIDE}"],
    "apg, tiles of a ninth of a part": ["--solver", "apg", "--tile", f"{SIDE // 3}x{SIDE // 3}"],
}


def scenes(folder: Path) -> Iterator[tuple[str, list[Array], Array]]:
    """The forest takes the suburb's bands, each from its nearest."""
    suburb, wavelengths = read_scene(folder / "aviris_suburb.img")
    forest, own = read_scene(folder / "neon_forest.img")
    nearest = np.abs(wavelengths[:, None] - own).argmin(axis=1)
    _, first = np.unique(nearest, return_index=True)
    shared = first[np.abs(own[nearest[first]] - wavelengths[first]) < 5]
    left, right = (forest[nearest[shared], :SIDE, start : start + SIDE] for start in (0, SIDE))
    yield "forest and forest", [left, right], wavelengths[shared]
    yield "forest and suburb", [left, suburb[shared]], wavelengths[shared]


def planted(parts: list[Array], spectra: list[Array], rng: Generator) -> tuple[Array, Array]:
    """The scene, and a map of each pixel's target from 1, or 0."""
    cubes, truths = [], []
    for part in parts:
        cube, minor, free = part.copy(), minor_parts(part, rng), np.asarray(np.isfinite(part).all(axis=0))
        truth = np.zeros(free.shape, int)
        for label, spectrum in enumerate(spectra, 1):
            for fill in FILLS:
                place = free_square(free, 1, rng)
                plant(cube, place, fill, spectrum, minor, rng)
                truth[place] = label
        cubes.append(cube)
        truths.append(truth)
    return np.concatenate(cubes, axis=1), np.concatenate(truths)


def measure(
    command: Command, parts: list[Array], wavelengths: Array, usgs: Library, rng: Generator
) -> Iterator[tuple[str, float]]:
    rows = [usgs.starting(product)[0] for product in rng.permutation(PRODUCTS)[:TARGETS]]
    cube, truth = planted(parts, [in_the_field(usgs, row, wavelengths, rng) for row in rows], rng)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arguments: list[str | Path] = [write_cube(folder, cube, wavelengths), "--out", folder / "out"]
        for label, row in enumerate(rows, 1):
            path = write_spectra(folder / f"{label}.csv", usgs.on(wavelengths, [row]), wavelengths)
            arguments += ["--target", f"t{label}={path}"]
        for solver, flags in SOLVERS.items():
            run_product(command, [*arguments, *flags])
            for label in range(1, TARGETS + 1):
                score = read_raster(folder / "out" / f"t{label}.score.tif")[0]
                counted = np.isfinite(score) & np.isin(truth, (0, label))
                yield solver, average_precision_score(truth[counted] == label, score[counted])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", default="0,1,2")
    args, command = parse_with_command(parser)
    usgs = read_library(args.data / USGS)
    for name, parts, wavelengths in scenes(args.data):
        precisions = defaultdict(list)
        for seed in map(int, args.seeds.split(",")):
            for solver, precision in measure(command, parts, wavelengths, usgs, np.random.default_rng(seed)):
                precisions[solver].append(precision)
        for solver, values in precisions.items():
            print(f"{name} ({len(wavelengths)} bands), {solver}: {np.mean(values):.3f}", flush=True)


if __name__ == "__main__":
    main()
