"""Spoil a clean picture as printing, scanning, photographing and saving do."""

import io

import numpy as np
from PIL import Image, ImageChops, ImageFilter, ImageOps

from training.chance import Chance


def worn(chance: Chance, image: Image.Image, pixel_m: float) -> Image.Image:
    """The picture with some of the faults that real ones have."""
    random, size = np.random.default_rng(chance.getrandbits(32)), image.size
    is_fine = pixel_m < 0.07
    if chance.happens(0.12):  # Shrunk so that the darkest pixel wins.
        image = ImageChops.darker(image, ImageChops.offset(image, 1, 1)) if is_fine else image
        image = image.point(lambda value: max(0, 255 - 2 * (255 - value)))
    if chance.happens(0.3) and is_fine:
        by = chance.uniform(0.45, 0.9)
        small = image.resize((round(size[0] * by), round(size[1] * by)), Image.Resampling.LANCZOS)
        image = small.resize(size, Image.Resampling.BILINEAR)
    if chance.happens(0.1) and is_fine:  # A copier knows only black and white, and breaks lines.
        grey = np.array(image.convert("L").filter(ImageFilter.GaussianBlur(0.5)), np.float32)
        grey += (
            chance.uniform(3, 22) * random.standard_normal(grey.shape, np.float32) * (grey < 250)
        )
        image = Image.fromarray(grey > chance.uniform(150, 215)).convert("RGB")
    elif chance.happens(0.08):
        image = ImageOps.grayscale(image).convert("RGB")
    if chance.happens(0.15):
        palest = chance.uniform(0.25, 0.8)
        image = image.point(lambda value: round(255 - palest * (255 - value)))
    if chance.happens(0.15):
        shade = random.integers(
            chance.randint(190, 250), 256, (chance.randint(2, 7),) * 2, np.uint8
        )
        paper = Image.fromarray(shade).resize(size, Image.Resampling.BICUBIC).convert("RGB")
        tone = Image.new("RGB", size, chance.colour((0, 0.1), (0.9, 1)))
        image = ImageChops.multiply(ImageChops.multiply(image, paper), tone)
    if chance.happens(0.15):
        noise = random.integers(0, chance.randint(6, 45), size[::-1], np.uint8)
        noise[random.random(noise.shape, np.float32) < chance.size(1e-5, 3e-3)] = 200
        image = ImageChops.subtract(image, Image.fromarray(noise).convert("RGB"))
    if chance.happens(0.3):
        image.save(file := io.BytesIO(), "JPEG", quality=chance.randint(35, 90))
        image = Image.open(file)
    return image


def photograph(chance: Chance, size: tuple[int, int]) -> Image.Image:
    """Blotches and edges of every size, as a picture has that is no drawing."""
    random = np.random.default_rng(chance.getrandbits(32))
    image = Image.new("RGB", size, chance.vivid())
    for cells in (3, 7, 20, 60, 200):
        layer = Image.fromarray(
            random.integers(0, 256, (cells, chance.randint(2, 2 * cells), 3), np.uint8)
        )
        layer = layer.resize(size, Image.Resampling.BICUBIC)
        layer = ImageOps.posterize(layer, 1) if chance.happens(0.3) else layer
        image = Image.blend(image, layer, chance.uniform(0.05, 0.9) * cells**-0.3)
    return image
