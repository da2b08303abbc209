"""Many images into one results folder, on this machine or on a Dask cluster."""

from fijisoma._batch._run import Listener, run_batch
from fijisoma._batch._task import Outcome, Request

__all__ = ["Listener", "Outcome", "Request", "run_batch"]
