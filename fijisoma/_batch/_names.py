"""A folder's name for each image, such that none takes the place of another."""

from __future__ import annotations

import filecmp
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path

from fijisoma.io._folder import FORMAT, KEPT, Record, read_record
from fijisoma.io._images import Part
from fijisoma.io._results import BATCH_RECORD, RECORD

_RESERVED = ("neurons.csv", "report.html", BATCH_RECORD, KEPT)
_NEEDED = {"format", "name", "input", "unit", "settings", "estimates", "warnings", "tables"}
_MAX_BYTES = 230  # file systems take 255


def results_in(output: Path) -> dict[str, Record]:
    """The record of each image's folder. A folder that the user renamed or copied is theirs."""
    folders = sorted(output.iterdir()) if output.is_dir() else []
    records = {folder.name: read_record(folder / RECORD) for folder in folders}
    return {
        name: record
        for name, record in records.items()
        if record
        and record.keys() >= _NEEDED
        and record["format"] == FORMAT
        and _key(record["name"]) == _key(name)
    }


def choose_names(images: Sequence[tuple[Path, Part]], output: Path, axes: str | None) -> list[str]:
    """The file's stem; where stems are equal, with as much of the path as tells them apart.

    An image keeps the name that it got in an earlier run.
    """
    earlier = {name: record["input"] for name, record in results_in(output).items()}
    by_input = {
        (i["path"], i.get("scene"), i.get("time"), i.get("axes")): name for name, i in earlier.items()
    }
    names = [by_input.get((str(path), part.scene, part.time, axes), "") for path, part in images]
    owners = {_key(name): Path(about["path"]) for name, about in earlier.items()}
    taken = {_key(name) for name in (*_RESERVED, *names)}
    namesakes = defaultdict(set)
    for path, part in images:
        namesakes[_key(path.stem + part.suffix)].add(path)

    for index, (path, part) in enumerate(images):
        if names[index]:
            continue
        stem = _distinct_stem(path, namesakes[_key(path.stem + part.suffix)])
        stems = chain([stem, f"{path.parent.name}_{stem}"], (f"{stem}_{number}" for number in count(2)))
        for name in (_legal(stem + part.suffix) for stem in stems):
            if (
                _key(name) not in taken
                and not (output / name).is_file()
                and _may_replace(owners.get(_key(name)), path)
            ):
                names[index] = name
                taken.add(_key(name))
                break
    return names


def _distinct_stem(path: Path, namesakes: set[Path]) -> str:
    folders = {other.parent.parts for other in namesakes}
    shared = 0
    while len({parts[: shared + 1] for parts in folders}) == 1 and shared < len(path.parent.parts):
        shared += 1
    words = [*path.parent.parts[max(shared, 1) :], path.stem]
    if any(other.parent == path.parent for other in namesakes - {path}):
        words.append(path.suffix[1:])
    return "_".join(words)


def _may_replace(owner: Path | None, path: Path) -> bool:
    """Whether the results of `owner` are an older state of those of `path`: it was moved or copied there."""
    try:
        return owner is None or owner == path or not owner.exists() or filecmp.cmp(owner, path, shallow=False)
    except OSError:
        return False


def _legal(name: str) -> str:
    # Windows drops dots and spaces at the end, and a dot at the start hides the folder.
    return name.encode(errors="replace")[-_MAX_BYTES:].decode(errors="ignore").strip(". ") or "image"


def _key(name: str) -> str:
    """Names with equal keys are one folder on Windows or macOS."""
    return unicodedata.normalize("NFC", name).casefold()
