"""Pictures of a result, and the page that shows those of a whole run."""

from fijisoma._report._colours import neuron_colour
from fijisoma._report._overlay import draw_overlay
from fijisoma._report._page import Entry, write_report
from fijisoma._report._pictures import write_pictures

__all__ = ["Entry", "draw_overlay", "neuron_colour", "write_pictures", "write_report"]
