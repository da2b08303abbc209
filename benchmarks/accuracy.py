"""The figures of docs/accuracy.md: python -m benchmarks.accuracy REFERENCE [scores|alternatives|invariance]

REFERENCE holds bench/score.py, bench/baseline.py, and data/SET/CASE/ with an image and a case.json.
"""

from __future__ import annotations

import argparse
import shlex
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

import fijisoma

RUN = [sys.executable, "-m", "fijisoma", "run"]
SOMA_SETS = ("cultures", "other-labs", "simulated", "crowded-phase")
TREE_SETS = ("overlaid", "simulated-3d", "diadem")
ALTERNATIVES = (
    "",
    "--denoising shearlet",
    "--ratio-filter rectangle",
    "--ratio-filter shearlet",
    "--soma-method threshold",
    "--soma-method threshold --ratio-filter rectangle",
    "--soma-method threshold --segmentation svm --denoising shearlet",
)
TREE_ALTERNATIVES = (
    ("simulated", "--denoising shearlet"),
    ("simulated", "--segmentation svm"),
    ("simulated-3d", "--segmentation svm"),
    ("diadem", "--segmentation svm"),
)
CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "turned": np.rot90,
    "mirrored": np.fliplr,
    "dimmed to a quarter": lambda plane: np.rint(plane / 4),
    "halved": lambda plane: cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA),
    "doubled": lambda plane: cv2.resize(plane, None, fx=2, fy=2),
}


def score(reference: Path, name: str, command: list[str]) -> dict[str, str]:
    call = [sys.executable, reference / "bench/score.py", reference / "data" / name]
    done = subprocess.run(
        [*call, "--command", shlex.join(command)], stdout=subprocess.PIPE, text=True, check=True
    )
    return dict(figure.split("=") for figure in done.stdout.splitlines()[-1].split()[1:])


def scores(reference: Path) -> None:
    for name in SOMA_SETS + TREE_SETS:
        print(
            name, *(f"{figure}={value}" for figure, value in score(reference, name, RUN).items()), flush=True
        )


def alternatives(reference: Path) -> None:
    print("| Options |", " | ".join(SOMA_SETS), "|")
    for options in ALTERNATIVES:
        rows = (score(reference, name, [*RUN, "--somas-only", *options.split()]) for name in SOMA_SETS)
        cells = (row["soma_f1"] + (f" ({row['dice']})" if "dice" in row else "") for row in rows)
        print(f"| `{options or 'defaults'}` |", " | ".join(cells), "|", flush=True)
    for name, options in TREE_ALTERNATIVES:
        row = score(reference, name, [*RUN, *options.split()])
        print(f"| `{options}` | `{name}` | {row['mes']} | {row['owned_f1']} |", flush=True)


def invariance(reference: Path) -> None:
    """In how many real images the number of somas survives each change."""
    paths = sorted(path for name in SOMA_SETS[:2] for path in (reference / "data" / name).glob("*/image.*"))
    settings, changed = fijisoma.Settings(somas_only=True), {change: [] for change in CHANGES}
    for path in paths:
        image = fijisoma.read_image(path)
        count = len(fijisoma.analyze(image, settings).neurons)
        for change, apply in CHANGES.items():
            planes = np.stack([apply(plane) for plane in image.pixels.max(axis=1).astype(np.float32)])
            if (
                len(fijisoma.analyze(fijisoma.Image.from_array(planes, axes="CYX"), settings).neurons)
                != count
            ):
                changed[change].append(path.parent.name)
    for change, names in changed.items():
        print(f"{change}: {len(paths) - len(names)} of {len(paths)} unchanged", *names)


def main() -> None:
    parts = {part.__name__: part for part in (scores, alternatives, invariance)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("reference", type=Path)
    parser.add_argument("part", nargs="?", choices=parts)
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments.reference)


if __name__ == "__main__":
    main()
