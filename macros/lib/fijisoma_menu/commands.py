"""The entries of Plugins > FijiSoma."""

from __future__ import unicode_literals

import re
import textwrap

from ij import IJ, Macro
from ij.plugin.frame import Recorder
from java.awt import GraphicsEnvironment
from java.io import File
from java.lang import RuntimeException, System

from fijisoma_menu import dialogs, files, images, manager, options, python, results, rois
from fijisoma_menu.errors import Cancelled, Problem

_MESSAGE_COLUMNS, _MESSAGE_LINES = 100, 20  # what fits on a laptop's screen; the Log has the whole text


def run(command):
    """Run a command. If it ends early, say why, and stop the macro that called it."""
    IJ.resetEscape()
    try:
        command(options.from_macro())
    except Cancelled:
        IJ.showStatus("FijiSoma: stopped")
        _abort(Macro.abort)
    except Problem as problem:
        IJ.showStatus("FijiSoma: failed")
        _log(problem.text)
        _abort(IJ.error, "FijiSoma", _fitted(problem.text))


def detect_somas(given):
    image = images.find((given or {}).get("image"))
    fields = dialogs.for_detection(image)
    values = _values("Detect Somas", fields, given, dialogs.DETECTION_HELP)
    frame = _frame(image, values)
    with files.scratch_folder() as scratch:
        output = File(scratch, "results")
        _analyse(frame.save(scratch), output, options.arguments(fields, values) + ["--somas-only"], scratch)
        found = results.Results(output, frame)
        _show(found, found.somas(), [], [])
        if values["ratio"]:
            results.show_map(found.ratio_map(), image)
    IJ.showStatus("FijiSoma: %d somas" % len(found.neurons))


def trace_neurons(given):
    image = images.find((given or {}).get("image"))
    current = images.Frame(image, image.getT())
    fields = dialogs.for_tracing(image, manager.are_worth_tracing(manager.corrections(current), current))
    values = _values("Trace Neurons", fields, given, dialogs.TRACING_HELP)
    frame, output = _frame(image, values), _folder(values, "output", "for the results")
    used = _somas_to_use(frame, values["somas"])
    arguments = options.arguments(fields, values)
    with files.scratch_folder() as scratch:
        if used:
            archive = File(scratch, "ROI Manager.zip")
            rois.write_archive(used, frame, archive)
            arguments.append("--somas=" + archive.getPath())
            if any(rois.is_point(roi) and rois.is_named_for_soma(roi) for roi in used):
                arguments.append("--assign=" + archive.getPath())
        _analyse(frame.save(scratch), output, arguments, scratch)
    found = results.Results(output, frame)
    somas = found.somas()
    for soma in [] if used else somas:
        soma.setProperty(rois.FOUND, "%d" % len(somas))
    _show(found, somas, found.doubtful_crossings() if values["crossings"] else [], used)
    source = "somas from the ROI Manager" if used else "somas detected"
    _log("%d neurons (%s). Results: %s" % (len(found.neurons), source, found.folder.getPath()))
    IJ.showStatus("FijiSoma: %d neurons" % len(found.neurons))


def batch_folder(given):
    fields = dialogs.for_batch()
    values = _values("Batch Folder", fields, given, dialogs.BATCH_HELP)
    folder, output = _folder(values, "input", "of the images"), _folder(values, "output", "for the results")
    for key, default in (("channel", dialogs.AUTO), ("nuclei", dialogs.NONE)):  # as in the other commands
        values[key] = "" if values[key] == default else values[key]
    report = File(output, "report.html")
    last_written = report.lastModified()
    with files.scratch_folder() as scratch:
        try:
            _analyse(folder, output, options.arguments(fields, values), scratch)
        except python.Failure as failure:
            if report.lastModified() == last_written:
                raise
            raise Problem("%s\n \nThe other images are done: see %s" % (failure.text, report.getPath()))
    if not GraphicsEnvironment.isHeadless():
        results.show_table(File(output, "neurons.csv"))
    _log("Done. To see each image with its warnings, open " + report.getPath())
    IJ.showStatus("FijiSoma: done")


def _values(title, fields, given, help_html):
    values = options.complete(title, fields, given, help_html)
    for field in fields:
        if field.kind in ("file", "folder") and values[field.key]:
            values[field.key] = _absolute(values[field.key])
    if given is None:
        options.record(fields, values)
    return values


def _absolute(path):
    """Python works in another folder than Fiji does."""
    if re.match(r"~($|[/\\])", path):
        path = System.getProperty("user.home") + path[1:]
    return File(path).getAbsolutePath()


def _folder(values, key, purpose):
    if not values[key]:
        raise Problem("Choose the folder %s. In a macro, give %s=[folder]." % (purpose, key))
    return File(values[key])


def _frame(image, values):
    time = values["time"] or "%d" % image.getT()
    if not re.match("[0-9]{1,9}$", time) or not 1 <= int(time) <= image.getNFrames():
        raise Problem("There is no time point %s. Give one from 1 to %d." % (time, image.getNFrames()))
    return images.Frame(image, int(time))


def _somas_to_use(frame, choice):
    if choice not in (dialogs.AUTO, dialogs.DETECT, dialogs.MANAGER):
        raise Problem("somas=%s is unknown. Give somas=detect or somas=manager, or leave it out." % choice)
    candidates = [] if choice == dialogs.DETECT else manager.corrections(frame)
    if choice == dialogs.MANAGER and not candidates:
        raise Problem(
            "The ROI Manager holds no somas. Choose Detect Somas first, or outline each soma and press T.\n"
            "A ROI that was there before the last detection counts once you rename it, such as to soma_001."
        )
    return candidates if choice == dialogs.MANAGER or manager.are_worth_tracing(candidates, frame) else []


def _analyse(source, output, arguments, scratch):
    paths = [source.getPath(), "--output=" + output.getPath(), "--progress=lines"]
    try:
        python.run(["run"] + paths + arguments, scratch)
    except python.Failure as failure:
        failure.text = failure.text.replace(scratch.getPath() + File.separator, "")
        raise


def _show(found, somas, points, used):
    frame = found.frame
    for warning in found.run["warnings"]:
        _log("%s: %s" % (frame.image.getTitle(), warning))
    if GraphicsEnvironment.isHeadless():  # there is no ROI Manager, and no window for a table
        results.draw(frame, somas + points + found.drawing())
        return
    results.draw(frame, found.drawing())
    if manager.update(frame, somas, points, used):
        _log("ROIs that you drew, changed or loaded are kept in the ROI Manager as drawn_soma_...")
    results.show_table(File(found.folder, "neurons.csv"))


def _log(text):
    IJ.log("FijiSoma: " + text)


def _fitted(text):
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, _MESSAGE_COLUMNS) or [" "]]
    return "\n".join(lines if len(lines) <= _MESSAGE_LINES else [lines[0], "..."] + lines[-_MESSAGE_LINES:])


def _abort(action, *arguments):
    """Keep the call out of the Recorder, and let `action` set ImageJ's flag that stops the calling macro."""
    Recorder.setCommand(None)
    try:
        action(*arguments)
    except RuntimeException as error:
        # Passed on through Jython, this signal would show as a script's crash.
        if error.getMessage() != Macro.MACRO_CANCELED:
            raise
