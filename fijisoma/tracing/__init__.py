"""One neurite tree for each soma, with crossings resolved over the whole field."""

from fijisoma.tracing._trace import Tracing, trace_neurons

__all__ = ["Tracing", "trace_neurons"]
