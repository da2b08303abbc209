"""Make the simulated sample images again: python sample_data/make.py"""

from pathlib import Path

import tifffile

from fijisoma.simulate import simulate_culture

PIXEL_UM = 0.3
Z_STEP_UM = 0.9


def save(name: str, shape: tuple[int, ...], neurons: int, soma_diameter: float, seed: int) -> None:
    z_scale = Z_STEP_UM / PIXEL_UM
    culture = simulate_culture(
        shape, neurons=neurons, soma_diameter=soma_diameter, z_scale=z_scale, seed=seed
    )
    metadata = {"unit": "um", "axes": "ZYX"[-len(shape) :], "Info": "Simulated by fijisoma.simulate"}
    if len(shape) == 3:
        metadata["spacing"] = Z_STEP_UM
    resolution = (1 / PIXEL_UM, 1 / PIXEL_UM)
    path = Path(__file__).with_name(name)
    tifffile.imwrite(
        path, culture.image, imagej=True, resolution=resolution, metadata=metadata, compression="zlib"
    )


if __name__ == "__main__":
    save("culture.tif", (512, 512), neurons=5, soma_diameter=42, seed=3)
    save("stack.tif", (14, 224, 224), neurons=2, soma_diameter=36, seed=1)
