"""A trained support vector machine, and its file."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fijisoma._errors import FijisomaError
from fijisoma.segmentation._features import FEATURE_COUNTS

_KIND = "fijisoma segmentation model"
_FORMAT = 1
_LARGEST_FILE = 1_000_000  # bytes; a model has about 30,000
_CHUNK = 4096  # pixels classified at once, so that their kernel values stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Tells neurons from background. It comes from `train_model` or `load_model`, and goes to `segment`.

    `dimensions` is 2 for planes and 3 for volumes. The private fields give the decision function,
    bias + Σ weight · exp(−|features / widths − centre|²).
    """

    dimensions: int
    _widths: np.ndarray
    _centres: np.ndarray
    _weights: np.ndarray
    _bias: float

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. An earlier model is replaced, but no other file."""
        path = Path(path)
        check_replaceable(path)
        content = {
            "kind": _KIND,
            "format": _FORMAT,
            "dimensions": self.dimensions,
            "widths": self._widths.tolist(),
            "centres": self._centres.tolist(),
            "weights": self._weights.tolist(),
            "bias": self._bias,
        }
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_text(json.dumps(content) + "\n", encoding="ascii")
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise FijisomaError(
                f"{path}: cannot write it ({error.strerror}). Choose another place."
            ) from error


def check_replaceable(path: Path) -> None:
    if path.exists() and _content(path) is None:
        raise FijisomaError(f"{path} exists and is not a model, so it is left alone. Choose another name.")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` or `fijisoma train` wrote. The file holds only numbers, and no code."""
    path, remedy = Path(path), "Make one with 'fijisoma train'."
    if not path.exists():
        raise FijisomaError(f"{path}: there is no such model. {remedy}")
    if (content := _content(path)) is None:
        raise FijisomaError(f"{path} is not a fijisoma model, or is cut off. {remedy}")
    if content.get("format") != _FORMAT:
        raise FijisomaError(
            f"{path} has model format {content.get('format')}, and this fijisoma reads {_FORMAT}. "
            "Update fijisoma, or train the model again."
        )
    try:
        count = FEATURE_COUNTS[content["dimensions"]]
        widths, centres, weights, bias = arrays = [
            np.array(content[key], float) for key in ("widths", "centres", "weights", "bias")
        ]
        whole = [a.shape for a in arrays] == [(count,), (weights.size, count), (weights.size,), ()]
        if not (whole and all((np.abs(a) < 1e9).all() for a in arrays) and (widths > 1e-9).all()):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise FijisomaError(f"{path}: the model is damaged. {remedy}") from error
    return Model(int(content["dimensions"]), widths, centres, weights, float(bias))


def _content(path: Path) -> dict | None:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
            return None
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise FijisomaError(f"{path}: cannot read it ({error.strerror}). Check its permissions.") from error
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) and content.get("kind") == _KIND else None


def kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """exp(−distance²) between each of the points (n, feature) and each of the centres."""
    exponents = points @ (2 * centres.T)
    exponents -= (centres**2).sum(axis=1)
    exponents -= np.einsum("ij,ij->i", points, points)[:, None]
    return np.exp(np.maximum(exponents, -60, out=exponents), out=exponents)  # subnormal numbers are slow


def is_neuron(model: Model, features: np.ndarray) -> np.ndarray:
    """The model's verdict on each column of `features`."""
    widths, centres, weights = (a.astype(np.float32) for a in (model._widths, model._centres, model._weights))
    verdicts = np.empty(features.shape[1], bool)
    for start in range(0, len(verdicts), _CHUNK):
        points = features[:, start : start + _CHUNK].T / widths
        verdicts[start : start + _CHUNK] = kernel(points, centres) @ weights + model._bias > 0
    return verdicts
