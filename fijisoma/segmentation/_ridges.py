"""Neurites as ridges that stand out from the local noise.

Three filters vote, each in units of its own noise: a fine one that keeps neighbours apart, a blend of
scales that fills thick dendrites, and a long one that finds faint neurites. In a stack they work on planes
that have been smoothed across z.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial

import cv2
import numpy as np
from scipy import ndimage as ndi

from fijisoma.filters._gaussian import gaussian
from fijisoma.filters._tiles import in_tiles

FINE = 1.3  # pixels; the usual finest scale. Smaller parts closer neurites and lets in more noise
_OCTAVES = (1.0, 0.7, 0.4)  # weights of the blend; heavier coarse scales fill wider trunks, merge neighbours
_SURE = 4.0  # noise deviations at which the fine filter or the blend alone shows a ridge
_SURE_ALONG = 1.5  # the same for the long filter's mean, whose own noise is about 0.45
_CLIP = 3.5  # noise deviations; a cap on what one bright spot adds to the long filter
_FLANK = 0.5  # noise deviations of upward curvature from which a pixel is on the flank of something else
_ORIENTATIONS = 8
_NOISE_WINDOW = 21  # pixels; smaller follows the shot noise of bright cells better, and is itself noisier
_FAINTEST = 0.04  # of the strong ridges; fainter ones are ignored however clean the image is
_SADDLE = 0.5  # share of the upward curvature that is subtracted, against halos around round things
_DEPTH = 2.0
_DEFOCUS = 6.0
_SAG = 1.5
_SPECK = 25  # pixels of ridge; a piece with fewer is noise
_SAMPLE = 200_000  # pixels from which the image's statistics are taken
_MEDIAN_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class _Noise:
    """Turns local roughness into the noise of the fine filter and of the blend; neither is below `floor`."""

    fine: float
    blend: float
    floor: float


def ridge_foreground(image: np.ndarray, *, z_scale: float = 1.0) -> np.ndarray:
    """A mask of the neurites and somas in a (z,) y, x image. `z_scale` is the z step in pixel widths."""
    ridges = ridge_evidence(image, z_scale=z_scale) > 1
    smooth = gaussian(image, FINE * np.array([1 / z_scale, 1, 1])[-image.ndim :])
    pieces, count = ndi.label(ridges | (smooth > _body_level(smooth)), np.ones((3,) * image.ndim))
    keep = np.bincount(pieces[ridges], minlength=count + 1) >= _SPECK
    return keep[pieces]


def _body_level(smooth: np.ndarray) -> float:
    """The grey value above which a pixel is in a soma, whose inside has no ridge: Otsu's, but not in noise."""
    from skimage.filters import threshold_otsu

    sample = smooth.ravel()[:: max(smooth.size // _SAMPLE, 1) | 1]
    middle = np.median(sample)
    spread = _MEDIAN_TO_DEVIATION * np.median(np.abs(sample - middle))
    return float(max(threshold_otsu(sample), middle + _SURE * spread))


def ridge_evidence(image: np.ndarray, *, z_scale: float = 1.0, scale: float = FINE) -> np.ndarray:
    """How clearly each pixel lies on a neurite: above 1 it does. `scale` is the finest one, in pixels."""
    planes = np.asarray(image, np.float32).reshape(-1, *image.shape[-2:])
    if len(planes) > 1:
        planes = gaussian(planes, (scale / z_scale, 0, 0))
    noise = _calibrate(planes, scale)
    evidence = np.empty(planes.shape, np.float32)
    vote = partial(_vote, scale=scale, noise=noise)
    for z, plane in enumerate(planes):
        views = plane[None] if len(planes) == 1 else np.stack([plane, _sag(planes, z, scale, z_scale)])
        evidence[z] = in_tiles(vote, views, margin=int(24 * scale) + _NOISE_WINDOW)
    return evidence.reshape(image.shape)


def _sag(planes: np.ndarray, z: int, scale: float, z_scale: float) -> np.ndarray:
    """The upward curvature along z, which marks the light that a neurite casts above and below itself."""
    step = max(round(_DEPTH * scale / z_scale), 1)
    above, below = planes[max(z - step, 0)], planes[min(z + step, len(planes) - 1)]
    return (above + below - 2 * planes[z]) * (_DEFOCUS / (step * z_scale) ** 2)


def _vote(views: np.ndarray, scale: float, noise: _Noise) -> np.ndarray:
    """The evidence in a plane, which in a stack comes with its `_sag`."""
    fine, blend = _smoothed(views[0], scale)
    roughness = _roughness(views[0])
    curvatures, deviation = _curvatures(fine), roughness * noise.fine
    defocus = np.maximum(gaussian(views[1], scale) - _SAG * deviation, 0) if len(views) > 1 else 0
    thin = (_ridge(*curvatures) - defocus) / np.maximum(deviation * _SURE, noise.floor)
    thick = (_ridge(*_curvatures(blend)) - defocus) / np.maximum(
        roughness * (noise.blend * _SURE), noise.floor
    )
    weight = 1 / np.maximum(deviation, noise.floor / _SURE_ALONG)
    mean, cosine, sine = (part * weight for part in curvatures)
    faint = _along(mean, cosine, sine) + np.minimum(mean + _FLANK, 0) - defocus * weight
    return np.maximum(np.maximum(thin, thick), faint / _SURE_ALONG)


def _smoothed(plane: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The plane at the finest scale, and the sum of octaves whose curvature changes sign at any wall."""
    fine = coarse = gaussian(plane, scale)
    blend = fine * _OCTAVES[0]
    for octave, weight in enumerate(_OCTAVES[1:], 1):
        coarse = gaussian(coarse, scale * 2**octave * 0.75**0.5)
        blend += coarse * (weight * 4**octave)
    return fine, blend / sum(_OCTAVES)


def _curvatures(plane: np.ndarray) -> list[np.ndarray]:
    """Minus the Hessian, as m, c, s: the downward curvature at angle a is m + c cos 2a + s sin 2a."""
    mean = np.array([[-1, -4, -1], [-4, 20, -4], [-1, -4, -1]], np.float32) / 12
    cosine = np.array([[0, 1, 0], [-1, 0, -1], [0, 1, 0]], np.float32) / 2
    sine = np.array([[-1, 0, 1], [0, 0, 0], [1, 0, -1]], np.float32) / 4
    return [cv2.filter2D(plane, -1, k, borderType=cv2.BORDER_REFLECT) for k in (mean, cosine, sine)]


def _ridge(mean: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    spread = np.sqrt(cosine * cosine + sine * sine)
    return mean + spread - _SADDLE * np.maximum(spread - mean, 0)


def _along(mean: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    """The best mean, along any line through each pixel, of the curvature across that line."""
    best = np.zeros_like(mean)
    for angle in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS:
        across = cv2.addWeighted(cosine, -np.cos(2 * angle), sine, -np.sin(2 * angle), 0)
        across += mean
        np.clip(across, -_CLIP, _CLIP, out=across)
        for _ in range(2):
            across = cv2.filter2D(across, -1, _line(angle), borderType=cv2.BORDER_REFLECT)
        np.maximum(best, across, out=best)
    return best


@cache
def _line(angle: float) -> np.ndarray:
    """A thin line in the largest kernel that OpenCV applies tap by tap."""
    y, x = np.mgrid[-5:6, -5:6]
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    kernel = np.clip(0.7 - np.abs(across), 0, None) * np.clip(6 - np.abs(along), 0, 1)
    return (kernel / kernel.sum()).astype(np.float32)


def _roughness(plane: np.ndarray) -> np.ndarray:
    """The local deviation of pixel noise, by Immerkær's filter, which hardly sees lines or slopes."""
    second = np.array([1, -2, 1], np.float32)
    residue = np.abs(cv2.sepFilter2D(plane, -1, second, second * ((np.pi / 2) ** 0.5 / 6)))
    return cv2.blur(residue, (_NOISE_WINDOW, _NOISE_WINDOW))


def _calibrate(planes: np.ndarray, scale: float) -> _Noise:
    """Measure the filters' noise on the image itself, since neighbouring pixels are seldom independent."""
    views = planes[:: max(len(planes) // 4, 1)]
    step = max(int((views.size / _SAMPLE) ** 0.5), 2)
    margin = int(16 * scale) + _NOISE_WINDOW

    def sample(plane: np.ndarray) -> np.ndarray:
        responses = in_tiles(partial(_responses, scale=scale), plane, margin=margin)
        return responses[:, ::step, ::step].reshape(3, -1)

    samples = np.hstack([sample(plane) for plane in views])
    impulse = np.zeros((2 * margin + 1,) * 2, np.float32)
    impulse[margin, margin] = 1
    white = np.sqrt((_responses(impulse, scale)[1:] ** 2).sum(axis=(1, 2)))
    rough = samples[0] > 0
    ratios = np.divide(np.abs(samples[1:]), samples[0], out=np.zeros_like(samples[1:]), where=rough)
    gains = np.maximum(_MEDIAN_TO_DEVIATION * np.median(ratios, axis=1), white)
    top = samples if len(planes) == 1 else sample(planes.max(axis=0))
    clear = top[1][top[1] > _SURE * gains[0] * top[0]]
    strong = np.quantile(clear, 0.7, weights=clear, method="inverted_cdf") if len(clear) else 0.0
    rounding = 1e-5 * max(float(planes.max()), -float(planes.min()))
    return _Noise(*gains.tolist(), max(float(_FAINTEST * strong), rounding, 1e-30))


def _responses(plane: np.ndarray, scale: float) -> np.ndarray:
    """Roughness, and the mean curvatures of both smoothings, scaled to the noise of a single direction."""
    curvatures = [cv2.Laplacian(smooth, -1, scale=-(0.375**0.5)) for smooth in _smoothed(plane, scale)]
    return np.stack([_roughness(plane), *curvatures])
