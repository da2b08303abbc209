"""What each command asks, and the text behind its Help button."""

from __future__ import unicode_literals

from java.io import File

from fijisoma_menu.options import Option

NONE, AUTO, DETECT, MANAGER = "none", "auto", "detect", "manager"


def for_detection(image):
    return _image_options(image) + _analysis_options(image) + [
        Option("ratio", "switch", "Show the Directional Ratio map", "--save-steps")
    ]  # fmt: skip


def for_tracing(image, has_somas):
    choices = [(DETECT, "Detect them"), (MANAGER, "Take them from the ROI Manager")]
    somas = Option("somas", "choice", "Somas", choices=choices, offer=MANAGER if has_somas else DETECT)
    somas.default = AUTO
    output, origin = Option("output", "folder", "Results folder"), image.getOriginalFileInfo()
    output.fallback = File(origin.directory, "results").getPath() if origin and origin.directory else ""
    first = [output, somas] + _image_options(image) + [_SETTINGS]
    return first + _analysis_options(image) + [Option("crossings", "switch", "Mark doubtful crossings")]


def for_batch():
    first = [
        Option("input", "folder", "Folder of images"),
        Option("output", "folder", "Results folder"),
        Option("channel", "text", "Neuron channel (optional)", "--channel"),
        Option("nuclei", "text", "Nuclei channel (optional)", "--nuclei-channel"),
        _SETTINGS,
    ]
    last = [
        Option("somas_only", "switch", "Somas only", "--somas-only"),
        Option("recursive", "switch", "Include subfolders", "--recursive"),
        Option("resume", "switch", "Skip images that are finished", "--resume"),
    ]
    return first + _analysis_options(None) + last


def _image_options(image):
    count = 3 if image.getBitDepth() == 24 and image.getNChannels() == 1 else image.getNChannels()
    channels = _numbered(count)
    times = _numbered(image.getNFrames())
    return [
        Option("image", "text", "Image", shown=False),
        Option(
            "channel",
            "choice",
            "Neuron channel",
            "--channel",
            [(AUTO, "Automatic")] + channels,
            None,
            count > 1,
        ),
        Option(
            "nuclei",
            "choice",
            "Nuclei channel",
            "--nuclei-channel",
            [(NONE, "None")] + channels,
            None,
            count > 1,
        ),
        Option(
            "time",
            "choice",
            "Time point",
            None,
            [("", "Current")] + times,
            "%d" % image.getT(),
            len(times) > 1,
        ),
    ]


def _analysis_options(image):
    is_stack = image is None or image.getNSlices() > 1
    return [
        Option("model", "file", "Trained model (optional)", "--model"),
        Option("diameter", "text", "Soma diameter (optional)", "--soma-diameter"),
        Option("3d", "switch", "Analyse stacks in 3D", "--3d", shown=is_stack),
        Option("invert", "switch", "Cells are dark on a bright ground", "--invert"),
        Option("exclude_border", "switch", "Drop somas cut by the border", "--exclude-border"),
    ]


def _numbered(count):
    return [("%d" % number, "%d" % number) for number in range(1, count + 1)]


_SETTINGS = Option("settings", "file", "Settings file (optional)", "--settings")

_COMMON_HELP = """
<p><b>Neuron channel:</b> the stain that fills the cells, such as MAP2. <b>Nuclei channel:</b> DAPI or the
like, to confirm and split somas.
<p><b>Trained model:</b> a file made by <tt>fijisoma train</tt>. <b>Soma diameter:</b> in &micro;m, or in
pixels if the image has no scale. Leave both empty unless cells are missed.
<p><b>3D:</b> without it, a stack is analysed as its maximum projection.
<p>Esc stops the work. The full manual is docs/fiji.md in fijisoma's source.
"""
_PAGE = "<html><body style='width: 400px; font-family: sans-serif'>%s" + _COMMON_HELP

DETECTION_HELP = _PAGE % (
    "<p>Finds the cell bodies, and lists them in the ROI Manager as soma_001, soma_002, ... "
    "Your image and your own ROIs are kept."
    "<p>To correct them, delete, redraw or add ROIs, or click a point in a missed soma. "
    "Then choose Trace Neurons."
)
TRACING_HELP = _PAGE % (
    "<p>Traces one tree for each soma, draws it, and writes SWC files and tables to the results folder."
    "<p><b>Somas:</b> take them from the ROI Manager to use your corrections."
    "<p>To give a neurite to soma 3, put a point on it, add the point to the ROI Manager, rename it to "
    "soma_003, and trace again."
    "<p><b>Settings file:</b> any further options, or the run.json of an earlier run."
)
BATCH_HELP = _PAGE % (
    "<p>Traces every image in a folder, without opening them in Fiji. "
    "Afterwards open report.html in the results folder."
    "<p><b>Settings file:</b> any further options, or the run.json of an earlier run."
)
