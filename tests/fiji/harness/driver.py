"""Jython: starts ImageJ, then runs each line of stdin as code and answers with its `result` as JSON.

The functions below are there for that code.
"""

# ruff: noqa: UP010, UP031 (Jython is Python 2.7)
from __future__ import unicode_literals

import json
import time
import traceback

import Jython
from ij import IJ, ImageJ, WindowManager
from ij.gui import MultiLineLabel
from ij.measure import ResultsTable
from ij.plugin.frame import Recorder, RoiManager
from java.awt import Button, Dialog, GraphicsEnvironment, Window
from java.awt.event import ActionEvent
from java.io import BufferedReader, InputStreamReader
from java.lang import System, Thread

PATIENCE = 20  # seconds; only so that a fault cannot block for ever


def reset():
    for window in dialogs():
        window.dispose()
    while WindowManager.getIDList():
        image = WindowManager.getImage(WindowManager.getIDList()[0])
        image.changes = False
        image.close()
    for window in (Recorder.getInstance(), WindowManager.getWindow("FijiSoma Neurons")):
        if window:
            window.close()
    RoiManager.getRoiManager().reset()
    IJ.log("\\Clear")


def macro(code):
    """Start a macro on a thread such as ImageJ gives it."""
    thread = Thread(lambda: IJ.runMacro(code), "Test Macro$")
    thread.start()
    return thread


def outcome(thread):
    """The Log at the macro's end, after the text of each dialog that was in its way."""
    text = ""
    while wait_for(lambda: dialogs() or not thread.isAlive()) and thread.isAlive():
        text += "DIALOG %s\n" % dismiss(dialogs()[0])
    return text + (IJ.getLog() or "")


def dismiss(dialog):
    """Close the dialog, and return its message."""
    lines = []
    for label in [part for part in components(dialog) if isinstance(part, MultiLineLabel)]:
        field = label.getClass().getDeclaredField("lines")
        field.setAccessible(True)
        lines += field.get(label)
    press(dialog, "OK")
    wait_for(lambda: not dialog.isShowing())
    return " ".join(lines)


def wait_for(condition):
    deadline, value = time.time() + PATIENCE, condition()
    while not value:
        assert time.time() < deadline, "it never happened"
        time.sleep(0.05)
        value = condition()
    return value


def dialogs():
    return [window for window in Window.getWindows() if isinstance(window, Dialog) and window.isShowing()]


def menu(command):
    """Do what a click in the menu does, and return the dialog that opens."""
    IJ.doCommand(command)
    return wait_for(dialogs)[0]


def components(container):
    children = list(container.getComponents()) if hasattr(container, "getComponents") else []
    return children + [part for child in children for part in components(child)]


def is_awaited():
    """Whether some thread has begun to wait for a modal dialog."""
    stacks = Thread.getAllStackTraces().values()
    return any("WaitDispatchSupport" in frame.getClassName() for stack in stacks for frame in stack)


def press(dialog, label):
    if dialog.isModal():  # it shows before its thread waits, and an answer in between could be lost
        wait_for(is_awaited)
    (button,) = [c for c in components(dialog) if isinstance(c, Button) and c.getLabel().strip() == label]
    event = ActionEvent(button, ActionEvent.ACTION_PERFORMED, label)
    button.getToolkit().getSystemEventQueue().postEvent(event)


def finish(command):
    """Wait for the end of a command that was started from the menu."""
    wait_for(lambda: not [t for t in Thread.getAllStackTraces().keySet() if command in t.getName()])


def describe(roi):
    points = roi.getContainedPoints()
    colour = roi.getStrokeColor()
    return {
        "name": roi.getName(),
        "type": roi.getTypeAsString(),
        "x": [point.x for point in points],
        "y": [point.y for point in points],
        "colour": colour and "#%06x" % (colour.getRGB() & 0xFFFFFF),
    }


def listed():
    return [describe(roi) for roi in RoiManager.getRoiManager().getRoisAsArray()]


def drawn():
    """The overlay's shapes, each with its vertices."""
    shapes = {}
    for roi in IJ.getImage().getOverlay().toArray():
        points = roi.getFloatPolygon()
        assert roi.getName() not in shapes
        shapes[roi.getName()] = dict(describe(roi), x=list(points.xpoints), y=list(points.ypoints))
    return shapes


def column(name):
    return list(ResultsTable.getResultsTable("FijiSoma Neurons").getColumn(name))


def serve():
    if not GraphicsEnvironment.isHeadless():
        ImageJ(ImageJ.EMBEDDED)  # listens on no port
    names = dict(globals())
    requests = BufferedReader(InputStreamReader(getattr(System, "in")))
    for line in iter(requests.readLine, None):
        request = json.loads(line)
        names.update(request["values"], result=None)
        try:
            eval(compile(request["code"], "<test>", "exec"), names)
            answer = {"result": names["result"], "error": Jython.crashes.toString()}
        except:  # noqa: E722 (Java's exceptions too)
            answer = {"error": traceback.format_exc()}
        Jython.crashes.getBuffer().setLength(0)
        System.out.println("ANSWER " + json.dumps(answer))


serve()
