"""Runs the fijisoma command line, with its progress in ImageJ's bar and Esc to stop it."""

from __future__ import unicode_literals

import re

import jarray
from ij import IJ
from java.io import ByteArrayOutputStream, File, IOException
from java.lang import ProcessBuilder
from java.util.concurrent import TimeUnit

from fijisoma_menu import files
from fijisoma_menu.errors import Cancelled, Problem

REINSTALL = (
    "Open a terminal in which the command fijisoma works, and run:  fijisoma install-fiji\n"
    "If there is none, install fijisoma again first, as its README says."
)
_RECORD_FORMAT = 1
_PROGRESS = re.compile(r"PROGRESS ([0-9.]+) ?(.*)")
_POLL_MILLISECONDS = 40
_MAX_LINES = 500  # of Python's output, from its end; the Log window takes minutes over many thousands
# What Python gets after Esc to remove its unfinished files. After 2 s, ImageJ kills a macro's thread.
_TIDY_UP_MILLISECONDS = 1200


class Failure(Problem):
    """Python ran, and ended with an error."""


def run(arguments, folder):
    """Run `fijisoma ARGUMENTS` with `folder` as its working directory."""
    python = _recorded_python()
    builder = ProcessBuilder([python, "-X", "utf8", "-u", "-m", "fijisoma"] + arguments)
    builder.directory(folder).redirectErrorStream(True)
    builder.environment().remove("PYTHONHOME")  # Fiji's own Python, or another program's
    builder.environment().put("PYTHONIOENCODING", "utf-8")
    IJ.showStatus("FijiSoma: starting Python (Esc stops it)")
    try:
        process = builder.start()
    except IOException as error:
        raise Problem("Python could not be started.\n%s\n \n%s" % (error.getMessage(), REINSTALL))
    try:
        process.getOutputStream().close()
        lines = _follow(process)
    finally:
        _stop(process)
        IJ.showProgress(1.0)
    if process.exitValue() != 0:
        raise Failure(_explanation(lines, process.exitValue()))


def _recorded_python():
    here = __file__ if isinstance(__file__, type("")) else __file__.decode("utf-8")
    try:
        record = files.read_json(File(File(here).getParentFile(), "python.json"))
        if record["format"] == _RECORD_FORMAT:
            return record["python"]
    except (IOException, KeyError, TypeError, ValueError):
        pass
    raise Problem("Fiji does not know which Python to call.\n \n" + REINSTALL)


def _follow(process):
    """Wait for the end, and return what Python printed besides its progress."""
    lines, stream, pending = [], process.getInputStream(), ByteArrayOutputStream()
    chunk = jarray.zeros(65536, b"b")
    while True:
        has_ended = process.waitFor(_POLL_MILLISECONDS, TimeUnit.MILLISECONDS)
        if IJ.escapePressed():
            raise Cancelled()
        while stream.available():
            count = stream.read(chunk, 0, min(stream.available(), len(chunk)))
            pending.write(chunk, 0, count)
        data = pending.toByteArray()
        if has_ended or (data and data[-1] == ord("\n")):
            lines += [line for line in files.decoded(data).splitlines() if not _show_progress(line)]
            del lines[:-_MAX_LINES]
            pending.reset()
        if has_ended:
            return lines


def _show_progress(line):
    match = _PROGRESS.match(line)
    if match:
        IJ.showProgress(min(float(match.group(1)), 0.99))  # 1 would hide the bar
        IJ.showStatus("FijiSoma: %s (Esc stops it)" % match.group(2))
    return bool(match)


def _stop(process):
    if process.isAlive():
        # A batch's workers. Java 8 cannot list them; there it is for Python to end them.
        workers = process.descendants().toArray() if hasattr(process, "descendants") else []
        try:
            process.destroy()
            process.waitFor(_TIDY_UP_MILLISECONDS, TimeUnit.MILLISECONDS)
        finally:
            for survivor in [process] + list(workers):
                survivor.destroyForcibly()
        process.waitFor()


def _explanation(lines, status):
    text = "\n".join(line for line in lines if line.strip())
    if re.search("No module named|ImportError", text):
        remedy = REINSTALL
    elif re.search("^Error: ", text, re.MULTILINE) and "Traceback" not in text:
        return text
    elif "Traceback" in text:
        remedy = "This is a fault in fijisoma. Please report it, with the text in the Log window."
    else:
        remedy = "If memory ran out, close other programs or crop the image. Otherwise:\n" + REINSTALL
    return "Python ended with status %d.\n%s\n \n%s" % (status, text, remedy)
