"""Compare denoisers, ridge filters and segmenters on simulated cultures: python benchmarks/segmentation.py

Prints the tables of docs/segmentation.md. The constants were chosen on other seeds than these.
"""

import argparse
import time
from collections import defaultdict

import numpy as np
from scipy import ndimage as ndi
from skimage.filters import threshold_otsu
from skimage.metrics import peak_signal_noise_ratio
from sklearn.metrics import average_precision_score

from fijisoma.filters import neuriteness
from fijisoma.segmentation import denoise, segment, train_model
from fijisoma.simulate import simulate_culture

Z_SCALE = 3.0
KINDS = {
    "10 photons": {"photons": 10},
    "80 photons": {"photons": 80},
    "Small cells": {"soma_diameter": 24, "neurons": 10},
    "Large cells": {"soma_diameter": 80, "neurons": 2},
    "Stack": {"shape": (16, 224, 224), "soma_diameter": 36, "neurons": 2, "z_scale": Z_SCALE},
}


class Table:
    def __init__(self, title, digits):
        self.title, self.digits = title, digits
        self.cells = defaultdict(lambda: defaultdict(list))

    def add(self, row, column, value):
        self.cells[row][column].append(value)

    def timed(self, row, function, *args, **options):
        """Call the function, and note its CPU time if the image is a plane."""
        began = time.process_time()
        answer = function(*args, **options)
        if answer.ndim == 2:
            self.add(row, "CPU s", time.process_time() - began)
        return answer

    def show(self):
        columns = sorted(next(iter(self.cells.values())), key=lambda column: column.startswith("CPU"))
        print(f"\n| {self.title} | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
        for row, cells in self.cells.items():
            print(f"| {row} | {' | '.join(self.text(column, cells[column]) for column in columns)} |")

    def text(self, column, values):
        if not values:
            return ""
        return f"{np.median(values):.3f}" if column == "CPU s" else f"{np.mean(values):.{self.digits}f}"


def compare_denoisers(seeds):
    table, rng = Table("PSNR in dB", 1), np.random.default_rng(0)
    for seed in seeds:
        light = simulate_culture(photons=1e6, seed=seed).image / 2000  # a typical soma is 1
        for photons in (2, 10, 80, 500):
            clean = light * photons
            noisy = rng.poisson(clean).astype(np.float32)
            answers = {
                m: [table.timed(m, denoise, noisy, method=m)] for m in ("none", "gaussian", "shearlet")
            }
            answers["Best Gaussian"] = [ndi.gaussian_filter(noisy, s) for s in np.arange(0.3, 4, 0.1)]
            for row, images in answers.items():
                best = max(
                    peak_signal_noise_ratio(clean, i.astype(float), data_range=clean.max()) for i in images
                )
                table.add(row, f"{photons} photons", best)
    table.show()


def compare_alphas(seeds):
    table = Table("Average precision", 3)
    for kind, options in KINDS.items():
        for seed in seeds:
            culture = simulate_culture(seed=seed, **options)
            scored = ~ndi.binary_dilation(culture.somas, iterations=3)
            for row, alpha in (("α = −1/3", -1 / 3), ("α = −1/4", -1 / 4), ("α = 0", 0), ("α = +1/3", 1 / 3)):
                response = neuriteness(culture.image, (1, 2), alpha=alpha, z_scale=Z_SCALE)
                table.add(row, kind, average_precision_score(culture.foreground[scored], response[scored]))
    table.show()


def compare_segmenters(seeds):
    table = Table("Dice", 2)
    for kind, options in KINDS.items():
        teacher = simulate_culture(seed=seeds[-1] + 1, **options)
        strokes = np.zeros(teacher.image.shape, np.uint8)
        strokes[..., 32::64, :] = np.where(teacher.foreground, 1, 2)[..., 32::64, :]
        from_mask = train_model([(teacher.image, teacher.foreground)], z_scale=Z_SCALE)
        from_strokes = train_model([(teacher.image, strokes)], strokes=True, z_scale=Z_SCALE)
        methods = {
            "ridges": {},
            "svm": {"method": "svm"},
            "Model from strokes": {"model": from_strokes},
            "Model from a mask": {"model": from_mask},
        }
        for seed in seeds:
            culture = simulate_culture(seed=seed, **options)
            masks = {"Blur and Otsu": table.timed("Blur and Otsu", otsu, culture.image)}
            for row, method in methods.items():
                masks[row] = table.timed(row, segment, culture.image, z_scale=Z_SCALE, **method)
            for row, mask in masks.items():
                table.add(
                    row, kind, 2 * (mask & culture.foreground).sum() / (mask.sum() + culture.foreground.sum())
                )
    table.show()


def otsu(image):
    smooth = denoise(image, z_scale=Z_SCALE)
    return smooth > threshold_otsu(smooth.ravel())


if __name__ == "__main__":
    parts = {"denoisers": compare_denoisers, "alphas": compare_alphas, "segmenters": compare_segmenters}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seeds", type=int, nargs="+", default=[100, 101, 102])
    arguments = parser.parse_args()
    for name, compare in parts.items():
        if arguments.only in (None, name):
            compare(arguments.seeds)
