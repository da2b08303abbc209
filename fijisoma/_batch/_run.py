"""A whole run: find the images, do each, and sum up."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Protocol

from fijisoma._batch._cluster import run_on_cluster
from fijisoma._batch._inputs import find_images
from fijisoma._batch._local import run_here
from fijisoma._batch._names import choose_names
from fijisoma._batch._summary import write_summary
from fijisoma._batch._task import Outcome, Request, Task
from fijisoma._errors import FijisomaError
from fijisoma.io._folder import make_folder, remove_scratch
from fijisoma.io._images import Part, list_parts


class Listener(Protocol):
    def note(self, text: str) -> None: ...

    def progress(self, fraction: float, text: str) -> None: ...

    def finished(self, outcome: Outcome) -> None: ...


def run_batch(
    inputs: Sequence[str],
    request: Request,
    listener: Listener,
    *,
    recursive: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """Analyse every image of the files, folders and patterns in `inputs`, whichever of them fail."""
    paths = find_images(inputs, request.output, recursive=recursive, note=listener.note)
    tasks, outcomes = _plan(paths, request)
    if len(tasks) > 1 and (request.somas or request.assign):
        raise FijisomaError(
            f"--somas and --assign belong to one image, and these are {len(tasks)}. "
            "Name one file, with --scene and --time if it holds several."
        )
    for outcome in outcomes:
        listener.finished(outcome)
    if not tasks and not any(path.exists() for path in paths):
        return outcomes  # a slip of the keyboard should leave no folder behind
    make_folder(request.output)
    try:
        outcomes += _perform_all(tasks, listener, jobs, scheduler)
    finally:
        remove_scratch(request.output, [task.name for task in tasks])
    for path in write_summary(request, outcomes, listener.note):
        listener.note(f"A file of yours was in the way, and is now {path}")
    listener.progress(1.0, "Done")
    return outcomes


def _plan(paths: Sequence[Path], request: Request) -> tuple[list[Task], list[Outcome]]:
    """A task for each image, and the outcomes of the files whose header cannot be read."""
    images: dict[object, tuple[Path, Part]] = {}
    failures = []
    for path in paths:
        try:
            for part in list_parts(path, scene=request.scene, time=request.time, axes=request.axes):
                images.setdefault(part.origin or (path, part), (path, part))
        except FijisomaError as error:
            failures.append(Outcome(path.name, path, error=str(error)))
    names = choose_names(list(images.values()), request.output, request.axes)
    return [Task(name, *image, request) for name, image in zip(names, images.values(), strict=True)], failures


def _perform_all(
    tasks: Sequence[Task], listener: Listener, jobs: int | None, scheduler: str | None
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    under_way: dict[str, float] = {}

    def report(text: str) -> None:
        listener.progress((len(outcomes) + sum(under_way.values())) / len(tasks), text)

    def advance(task: Task, fraction: float, text: str) -> None:
        under_way[task.name] = fraction
        report(f"{task.name}: {text}")

    work = run_on_cluster(tasks, scheduler, listener.note) if scheduler else run_here(tasks, jobs, advance)
    with closing(work):
        for outcome in work:
            outcomes.append(outcome)
            under_way.pop(outcome.name, None)
            listener.finished(outcome)
            for path in outcome.kept:
                listener.note(f"A file of yours was in the way, and is now {path}")
            report(f"{len(outcomes)} of {len(tasks)} images")
    return outcomes
