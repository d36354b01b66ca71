#!/usr/bin/env python3
"""Races the default job against numpy and Spectral Python on a flightline, and prints ratios, memory and stages.

FOLDER holds cube.img, cube.hdr (600 samples, 425 bands, float32, BIL) and target.csv; if not, they are simulated.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
Command = list[str | Path]
HSDEMIX: Command = ["node", HERE.parent / "dist/cli.js"]
# These two hold OpenBLAS to older, slower kernels, which would flatter the product.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}


Cost = tuple[float, float, float]


@dataclass
class Entry:
    command: Command
    environment: dict[str, str] | None = None
    cold: Path | None = None
    once: bool = False


def measure(entry: Entry) -> Cost:
    """Seconds, processor seconds and peak resident megabytes."""
    if entry.cold:
        with open(entry.cold, "rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    start = time.perf_counter()
    process = subprocess.Popen(
        entry.command, env=ENVIRONMENT | (entry.environment or {}), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, entry.command))}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def simulate(folder: Path, lines: int) -> None:
    size = ["--size", f"600x{lines}", "--bands", "425", "--dtype", "float32"]
    subprocess.run([*HSDEMIX, "sample", folder, *size], check=True, stdout=subprocess.DEVNULL)
    for suffix in (".img", ".hdr"):
        (folder / f"scene{suffix}").rename(folder / f"cube{suffix}")
    rows = (folder / "targets.csv").read_text().splitlines()
    (folder / "target.csv").write_text("".join(",".join(row.split(",")[:2]) + "\n" for row in rows))


def job(folder: Path, *flags: str, scene: Path | None = None, targets: list[Path] | None = None) -> Command:
    named = [f"t{i}={path}" for i, path in enumerate(targets or [folder / "target.csv"])]
    wanted = [word for target in named for word in ("--target", target)]
    return [*HSDEMIX, "detect", scene or folder / "cube.img", *wanted, "--out", folder / "out", *flags]


def other_shapes(folder: Path) -> dict[str, Entry]:
    import shapes

    ten = [shapes.variants(folder, f"target-{i}.csv", 5, i) for i in range(10)]
    fifty = [shapes.variants(folder, f"single-{i}.csv", 1, i) for i in range(50)]
    layouts = {
        f"{interleave.upper()} {'int16' if integers else 'float32'}": shapes.envi(folder, interleave, integers)
        for interleave in ("bip", "bsq")
        for integers in (False, True)
    }
    layouts |= {"GeoTIFF, deflate": shapes.geotiff(folder), "HDF5, deflate": shapes.hdf5(folder)}
    return {
        "one thread": Entry(job(folder, "--threads", "1")),
        "ten targets": Entry(job(folder, targets=ten)),
        "one of one spectrum": Entry(job(folder, targets=fifty[:1])),
        "fifty of one each": Entry(job(folder, targets=fifty)),
        "60 atoms": Entry(job(folder, targets=[shapes.variants(folder, "sixty.csv", 60, 0)])),
        **{name: Entry(job(folder, scene=path)) for name, path in layouts.items()},
        "read, cold cache": Entry(["cat", folder / "cube.img"], cold=folder / "cube.img", once=True),
        "hsdemix, cold cache": Entry(job(folder), cold=folder / "cube.img", once=True),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--lines", type=int, default=2000, help="of a simulated cube")
    parser.add_argument("--peers", default="numpy,spectral", help="spectral needs 12 GB, and runs once")
    parser.add_argument("--runs", type=int, default=3, help="the best is kept")
    parser.add_argument("--shapes", action="store_true", help="also other layouts, targets and threads")
    args = parser.parse_args()
    folder = args.folder.resolve()
    if not (folder / "cube.hdr").exists():
        simulate(folder, args.lines)

    entries = {"read": Entry(["cat", folder / "cube.img"]), "hsdemix": Entry(job(folder))}
    for peer in filter(None, args.peers.split(",")):
        entries[peer] = Entry([sys.executable, HERE / "peers.py", peer, folder], once=peer == "spectral")
    entries["WebAssembly"] = Entry(job(folder), {"HSDEMIX_INSTRUCTIONS": "none"}, once=True)
    if args.shapes:
        # A child starts with its parent's peak memory, so the files are made in another process.
        with ProcessPoolExecutor(1) as pool:
            entries |= pool.submit(other_shapes, folder).result()
    runs: dict[str, list[Cost]] = {name: [] for name in entries}
    for turn in range(args.runs):
        for name, entry in entries.items():
            if turn == 0 or not entry.once:
                runs[name].append(measure(entry))

    ours = min(runs["hsdemix"])[0]
    print(f"{'':20} {'seconds':>8} {'x hsdemix':>10} {'CPU s':>7} {'peak MB':>8}")
    for name, results in runs.items():
        seconds, processor, _ = min(results)
        print(f"{name:20} {seconds:8.2f} {seconds / ours:10.2f} {processor:7.1f} {max(r[2] for r in results):8.0f}")
    arguments = [folder / "cube.img", folder / "target.csv", folder / "out"]
    stages = json.loads(subprocess.check_output(["node", HERE / "stages.mjs", *arguments]))
    print("stages:", ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in stages.items()))


if __name__ == "__main__":
    main()
