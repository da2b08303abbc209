"""Denoising, and the separation of neurons from the background. Arrays are (z,) y, x."""

from fijisoma.segmentation._denoise import denoise
from fijisoma.segmentation._model import Model, load_model
from fijisoma.segmentation._segment import segment
from fijisoma.segmentation._training import train_model

__all__ = ["Model", "denoise", "load_model", "segment", "train_model"]
