"""report.html: every overlay of a run with its figures and warnings. It needs no network and no script."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fijisoma._report._colours import hex_colour, neuron_colour
from fijisoma._report._pictures import OVERLAY, SHOLL_PLOT, has_sholl_plot
from fijisoma._report._text import unit_name
from fijisoma._version import __version__

_LISTED = 10  # neurons named in one note
_MUCH_UNASSIGNED = 0.5  # share of all traced length; above it a soma may have been missed
_MOST_ROWS = 50  # neurons shown for an image; more make a plate's page slow to open

# The column of neurons.csv, its heading, and the power of the unit.
_FIGURES = (
    ("confidence", "Confidence", 0),
    ("soma_area", "Soma area", 2),
    ("soma_volume", "Soma volume", 3),
    ("primary_neurites", "Primary neurites", 0),
    ("total_length", "Total length", 1),
    ("longest_path", "Longest path", 1),
    ("branch_points", "Branch points", 0),
    ("tips", "Tips", 0),
)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One image of a run, or with `error` a file that failed.

    `folder` is relative to the report, with "/". `neurons` and `summary` are the rows of the tables of
    those names; their cells may still be text.
    """

    name: str
    folder: str = ""
    source: str = ""
    unit: str = "pixel"
    neurons: Sequence[Mapping[str, Any]] = ()
    summary: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    error: str = ""


def write_report(path: Path, entries: Iterable[Entry]) -> None:
    """Failed files come first, then the images that need a look, the most doubtful first."""
    import jinja2

    path, entries = Path(path), list(entries)
    analysed = [entry for entry in entries if not entry.error]
    # What is true of every image, such as a missing calibration, is said once and singles out none.
    first = analysed[0].warnings if len(analysed) > 1 else ()
    common = [text for text in first if all(text in entry.warnings for entry in analysed)]
    images = sorted((_card(entry, common) for entry in analysed), key=lambda c: -len(c["notes"]))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(files("fijisoma._report").joinpath("page.html").read_text("utf-8")).render(
        version=__version__,
        failed=[entry for entry in entries if entry.error],
        common=common,
        images=images,
        neurons=sum(len(entry.neurons) for entry in analysed),
    )
    path.write_bytes(page.encode("utf-8", "replace"))  # a file's name need not be valid Unicode


def _card(entry: Entry, common: Sequence[str]) -> dict[str, Any]:
    unit = unit_name(entry.unit)
    figures = [f for f in _FIGURES if any(_number(row, f[0]) is not None for row in entry.neurons)]
    link = quote(entry.folder or entry.name, errors="surrogateescape")
    return {
        "name": entry.name,
        "source": entry.source,
        "overlay": f"{link}/{OVERLAY}",
        "plot": f"{link}/{SHOLL_PLOT}" if has_sholl_plot(entry.neurons) else "",
        "notes": [text for text in entry.warnings if text not in common] + _doubts(entry),
        "count": len(entry.neurons),
        "unit": unit,
        "lengths": [_shown(entry.summary, column) for column in ("total_length", "unassigned_length")],
        "headings": [(title, ["", unit, f"{unit}²", f"{unit}³"][power]) for _, title, power in figures],
        "rows": [
            {
                "label": int(row["neuron"]),
                "colour": hex_colour(neuron_colour(int(row["neuron"]))),
                "border": str(row.get("touches_border")).lower() in ("true", "1"),
                "cells": [_shown(row, column) for column, _, _ in figures],
            }
            for row in entry.neurons[:_MOST_ROWS]
        ],
    }


def _doubts(entry: Entry) -> list[str]:
    """Reasons for a look that the figures give, beside the warnings of the analysis."""
    doubts = []
    if bare := [str(row["neuron"]) for row in entry.neurons if _number(row, "primary_neurites") == 0]:
        more = f" and {len(bare) - _LISTED} more" if len(bare) > _LISTED else ""
        doubts.append(f"Somas without neurites: {', '.join(bare[:_LISTED])}{more}.")
    owned, stray = (_number(entry.summary, column) or 0 for column in ("total_length", "unassigned_length"))
    if entry.neurons and stray > _MUCH_UNASSIGNED * (owned + stray):
        doubts.append(
            f"{stray / (owned + stray):.0%} of the neurite length belongs to no soma. Is one missing?"
        )
    return doubts


def _number(row: Mapping[str, Any], column: str) -> float | None:
    value = row.get(column)
    return None if value is None or value == "" else float(value)


def _shown(row: Mapping[str, Any], column: str) -> str:
    value = _number(row, column)
    if value is None:
        return ""
    if column == "confidence":
        return f"{value:.2f}"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
