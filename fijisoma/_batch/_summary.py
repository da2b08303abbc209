"""The files over all images of a results folder: neurons.csv, report.html and batch.json."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from fijisoma._batch._names import results_in
from fijisoma._batch._task import Outcome, Request
from fijisoma._report import Entry, write_report
from fijisoma._version import __version__
from fijisoma.io._folder import FORMAT, Record, checksum, publish
from fijisoma.io._results import BATCH_RECORD, read_rows
from fijisoma.io._settings_file import settings_record
from fijisoma.io._tables import write_table
from fijisoma.measure._tables import combine


def write_summary(request: Request, outcomes: Sequence[Outcome], note: Callable[[str], None]) -> list[Path]:
    """Sum up this run and the earlier ones in the folder. Returns the user's files that were moved."""
    failed = sorted((outcome for outcome in outcomes if outcome.error), key=lambda outcome: outcome.error)
    done = sorted(outcome.name for outcome in outcomes if not outcome.error)
    records = _records_to_show(request.output, done, failed)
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


def _records_to_show(output: Path, done: Sequence[str], failed: Sequence[Outcome]) -> dict[str, Record]:
    """An image that failed now keeps its old folder, but those figures must not pass for new ones."""
    fresh, bad = set(done), {str(outcome.source) for outcome in failed}
    return {
        name: record
        for name, record in results_in(output).items()
        if name in fresh or (record.get("format") == FORMAT and record["input"]["path"] not in bad)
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
