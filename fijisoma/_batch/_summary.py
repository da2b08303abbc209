"""The files over all images of a results folder: neurons.csv, report.html and batch.json."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mode

from fijisoma._batch._names import results_in
from fijisoma._batch._task import Outcome, Request
from fijisoma._report import Entry, write_report
from fijisoma._version import __version__
from fijisoma.io._folder import Record, checksum, publish
from fijisoma.io._results import BATCH_RECORD, read_rows
from fijisoma.io._settings_file import settings_record
from fijisoma.io._tables import write_table
from fijisoma.measure._tables import combine


def write_summary(request: Request, outcomes: Sequence[Outcome], note: Callable[[str], None]) -> list[Path]:
    """Sum up this run and the earlier ones in the folder. Returns the user's files that were moved."""
    failed = sorted((outcome for outcome in outcomes if outcome.error), key=lambda outcome: outcome.error)
    done = sorted(outcome.name for outcome in outcomes if not outcome.error)
    records = _records_to_show(request, outcomes)
    for name, warning in _odd_channels(records).items():
        note(f"Warning: {name}: {warning}")
        records[name]["warnings"].append(warning)
    entries = [_entry(request.output / name, record, note) for name, record in records.items()]
    _note_earlier([records[name] for name in records.keys() - done], request, note)

    def write(scratch: Path) -> Record:
        columns, rows = combine([row for entry in entries for row in entry.neurons])
        write_table(scratch / "neurons.csv", rows, columns)
        failures = [
            Entry(name=outcome.name, source=str(outcome.source), error=outcome.error) for outcome in failed
        ]
        write_report(scratch / "report.html", entries + failures)
        return {
            "version": __version__,
            "images": done,
            "failed": [{"name": o.name, "path": str(o.source), "error": o.error} for o in failed],
        }

    return publish(request.output, BATCH_RECORD, write, shared=True)


def _records_to_show(request: Request, outcomes: Sequence[Outcome]) -> dict[str, Record]:
    """A file that failed now, or was read with other axes, keeps its old folders, which no longer count."""
    fresh = {outcome.name for outcome in outcomes if not outcome.error}
    tried = {str(outcome.source) for outcome in outcomes}
    failed = {str(outcome.source) for outcome in outcomes if outcome.error}

    def is_outdated(about: Record) -> bool:
        return about["path"] in failed or (about["path"] in tried and about.get("axes") != request.axes)

    records = results_in(request.output)
    return {
        name: record for name, record in records.items() if name in fresh or not is_outdated(record["input"])
    }


def _odd_channels(records: dict[str, Record]) -> dict[str, str]:
    """A warning for each image whose chosen channel differs from that of most images like it."""
    alike: dict[object, dict[str, int]] = defaultdict(dict)
    for name, record in records.items():
        if record["settings"]["channel"] is None:
            kind = (record["estimates"]["channels"], *record["input"].get("channel_names", ()))
            alike[kind][name] = record["estimates"]["channel"]
    return {
        name: f"Channel {channel} was used here, but {usual} in other images. Give --channel for all."
        for channels in alike.values()
        for usual in [mode(channels.values())]
        for name, channel in channels.items()
        if channel != usual
    }


def _entry(folder: Path, record: Record, note: Callable[[str], None]) -> Entry:
    about = {"name": folder.name, "source": record["input"]["path"]}
    tables = ("neurons", "summary")
    if any(checksum(folder / f"{stem}.csv") != record["files"].get(f"{stem}.csv") for stem in tables):
        error = f"{folder}: its tables were edited or removed, so it is left out. Analyse the image again."
        note(error)
        return Entry(**about, error=error)
    neurons, (summary,) = (read_rows(folder, record, stem) for stem in tables)
    return Entry(
        **about,
        folder=folder.name,
        unit=record["unit"],
        neurons=neurons,
        summary=summary,
        warnings=record["warnings"],
    )


def _note_earlier(records: Sequence[Record], request: Request, note: Callable[[str], None]) -> None:
    if records:
        other = sum(record["settings"] != settings_record(request.settings) for record in records)
        note(
            f"neurons.csv and report.html also hold the images of earlier runs in this folder ({len(records)}"
            + (f"; {other} with other settings)." if other else ").")
        )
