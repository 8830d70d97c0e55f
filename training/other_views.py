"""Draw the things on a sheet that are no plans: elevations, sections, tables, legends and logos."""

import itertools
from collections.abc import Callable

import numpy as np

from training import lettering, symbols
from training.chance import WHITE, Chance
from training.interior import floor_pattern
from training.scene import Fill, Hatch, Scene, box, centred, circle, strip
from training.style import Style


def elevation(chance: Chance, style: Style, side_m: float) -> Scene:
    """A front of a building, or the wall of a room."""
    scene, pen = Scene(), style.pen(chance.uniform(1, 2))
    storeys, storey_m = chance.choice((1, 1, 2, 2, 3, 5)), chance.uniform(2.6, 3.6)
    size = complex(side_m * chance.uniform(0.3, 1), storeys * storey_m)
    pattern = floor_pattern(chance, style) if chance.happens(0.3) else None
    scene.draw(box(0j, size), Fill(style.tint()) if style.tinted else None, pattern, pen)
    scene.draw([-1.5, size.real + 1.5], style.pen(3))
    if chance.happens(0.55):
        rise, inset = 1j * chance.uniform(1, 3.5), size.real * chance.choice((0, 0.2, 0.5))
        roof = 1j * size.imag + np.array(
            [-0.5, inset + rise, size.real - inset + rise, size.real + 0.5, -0.5]
        )
        scene.draw(roof, floor_pattern(chance, style) if chance.happens(0.5) else None, pen)
        scene.draw(roof + 0.15j, pen)
    step_m, width_m, height_m = (
        chance.uniform(1.6, 4),
        chance.uniform(0.7, 1.5),
        chance.uniform(1, 1.8),
    )
    has_bands = chance.happens(0.5)
    for floor in np.arange(storeys) * storey_m:
        scene.draw(
            box(1j * (floor + storey_m - 0.2), complex(size.real, floor + storey_m)),
            pen if has_bands else None,
        )
        for x in np.arange(step_m / 2, size.real - width_m / 2, step_m):
            high_m = 2.1 if (is_door := chance.happens(0.2)) else height_m
            at = complex(x, floor + high_m / 2 + (0 if is_door else 0.8))
            scene.draw(
                centred(width_m, high_m, at),
                None if style.is_cad else Fill(WHITE),
                style.window_pen,
            )
            for way in (1, -1):
                scene.draw(
                    centred(width_m / 2 - 0.08, high_m - 0.14, at + way * width_m / 4),
                    style.window_pen,
                )
    if chance.happens(0.25):
        scene.draw(box(0j, complex(size.real, 0.9)), Hatch(pen.colour, "lines", 0.15, 1j), pen)
    return scene


def room_walls(chance: Chance, style: Style, _: float) -> Scene:
    """The walls of rooms as they look from inside, in rows."""
    scene, pen, height_m = Scene(), style.pen(), chance.uniform(2.5, 3)
    gap_m = chance.choice((0, chance.uniform(0.2, 1.5)))
    for row in range(chance.randint(1, 4)):
        corner = 1j * row * (height_m + chance.uniform(0.4, 1.5))
        for _wall in range(chance.randint(1, 4)):
            width_m = chance.uniform(1.5, 5.5)
            scene.draw(box(corner, corner + complex(width_m, height_m)), pen)
            for _thing in range(chance.randint(0, 4)):
                size = complex(chance.uniform(0.4, 1.4), chance.choice((0.85, 1.2, 2.1, 2.4)))
                low = corner + chance.uniform(0, width_m - size.real) + 0.9j * (size.imag == 1.2)
                scene.draw(box(low, low + size), pen)
                inset = 0.07 * (1 + 1j) * chance.happens(0.5)
                scene.draw(box(low + inset, low + size - inset), pen)
            corner += width_m + gap_m
    return scene


def section(chance: Chance, style: Style, side_m: float) -> Scene:
    """A cut through a building, whose slabs and walls are drawn as the walls of a plan are."""
    scene, look = Scene(), style.outer
    storeys, storey_m = chance.choice((1, 2, 2, 3, 4)), chance.uniform(2.7, 3.5)
    width_m, top_m = side_m * chance.uniform(0.5, 1), storeys * storey_m
    cut = [
        strip(-0.4 + 1j * y, width_m + 0.4 + 1j * y, 0.2) for y in np.arange(storeys + 1) * storey_m
    ]
    xs = [0, width_m, *(chance.uniform(0, width_m) for _ in range(int(width_m / 5)))]
    cut += [strip(x - 1j, x + 1j * (top_m + 0.6 * (x in xs[:2])), 0.22) for x in xs]
    cut += [centred(0.9, 0.3, x - 1.1j) for x in xs]
    if chance.happens(0.5):
        ridge = complex(width_m / 2, top_m + chance.uniform(1.2, 3.5))
        cut += [strip(complex(x, top_m), ridge, 0.2) for x in (-0.5, width_m + 0.5)]
    for body in cut:
        scene.draw(body, look.fill, look.hatch, look.pen)
    scene.draw(
        box(-2 - 0.8j, width_m + 2 - 0.1j),
        Hatch(style.ink, chance.choice(("lines", "dots")), 0.15, 0.7 + 0.7j),
    )
    for floor in np.arange(storeys) * storey_m:
        for _ in range(int(width_m / 4) + 1):
            scene.draw(
                centred(
                    0.9, 2.1, complex(chance.uniform(0.6, max(0.6, width_m - 0.6)), floor + 1.15)
                ),
                style.door_pen,
            )
        steps = np.cumsum([0.18j, 0.27] * 16) + complex(width_m / 3, floor)
        scene.draw(steps, style.door_pen if width_m > 7 else None)
        scene.write(
            style.words(lettering.figure(chance)), complex(width_m + 2, floor + 0.3), style.text_m
        )
        scene.draw([complex(width_m + 1, floor), complex(width_m + 3, floor)], style.door_pen)
    return scene


def table(chance: Chance, style: Style, size: complex) -> Scene:
    """A schedule or a title block that fills a box."""
    scene, pen = Scene(), style.pen(chance.uniform(1, 2))
    is_even = chance.happens(0.5)
    row_m = style.text_m * chance.uniform(1.8, 4)
    is_panel = not style.is_cad and chance.happens(0.12)
    scene.draw(
        box(0j, size),
        Fill(chance.colour((0, 1), (0.15, 0.9))) if is_panel else None,
        style.pen(chance.choice((1, 3))),
    )
    shares, y = [0, 1.0], 0.0
    while y < size.imag - row_m:
        if not is_even or y == 0:
            shares = [
                0,
                *sorted(
                    chance.random()
                    for _ in range(chance.randint(0, 1 + int(size.real / row_m / 5)))
                ),
                1,
            ]
        top = min(size.imag, y + row_m * (1 if is_even else chance.size(0.8, 5)))
        for left, right in itertools.pairwise(shares):
            cell = box(complex(left * size.real, y), complex(right * size.real, top))
            scene.draw(cell, None if is_panel else pen)
            height_m = min(0.45 * (top - y), (right - left) * size.real / 9, 3 * style.text_m)
            words = style.words(chance.choice((lettering.name, lettering.figure))(chance))
            if chance.happens(0.8):
                scene.write(
                    words._replace(colour=WHITE) if is_panel else words, cell[:4].mean(), height_m
                )
        y = top
    return scene


def schedule(chance: Chance, style: Style, side_m: float) -> Scene:
    """A table of rooms or doors."""
    return table(
        chance, style, complex(chance.uniform(0.25, 0.8), chance.uniform(0.2, 0.8)) * side_m
    )


def legend(chance: Chance, style: Style, _: float) -> Scene:
    """Rows of samples with their meanings, or a paragraph of notes."""
    scene, height_m, has_samples = Scene(), style.text_m * chance.size(0.7, 2), chance.happens(0.6)
    rows = chance.randint(3, 12)
    step = -1j * height_m * (2.8 if has_samples else 1.6)
    for row in range(rows):
        if has_samples:
            sample = (
                chance.choice((centred(4 * height_m, 1.5 * height_m), circle(height_m)))
                + row * step
            )
            scene.draw(
                sample,
                chance.choice((style.solid(), style.outer.fill, style.outer.hatch, None)),
                style.pen(),
            )
        scene.write(style.words(lettering.sentence(chance)), row * step + 14 * height_m, height_m)
    if chance.happens(0.4):
        scene.draw(box(-4 * height_m - step, 28 * height_m + rows * step), style.pen(2))
    return scene


def emblem(chance: Chance, style: Style, _: float) -> Scene:
    """A row of badges, a scale bar, a north arrow or a logo."""
    scene, size_m, fill = Scene(), style.text_m * chance.uniform(2, 6), style.solid()
    match chance.randrange(4):
        case 3:
            badge = chance.choice((circle(size_m), centred(2 * size_m, 1.4 * size_m)))
            for n in range(chance.randint(1, 4)):
                scene.draw(
                    badge + 2.6 * n * size_m, fill if chance.happens(0.3) else None, style.pen(2)
                )
                scene.write(style.words(lettering.figure(chance)), 2.6 * n * size_m, 0.3 * size_m)
        case 0:
            for n in range(6):
                scene.draw(
                    centred(size_m, 0.2 * size_m, n * size_m),
                    fill if n % 2 else None,
                    style.door_pen,
                )
                scene.write(style.words(str(n)), size_m * (n - 0.5 + 0.5j), style.text_m)
        case 1:
            scene.draw(circle(size_m), style.pen(2))
            scene.draw(
                size_m * np.array([1j, -0.4 - 0.8j, -0.4j, 0.4 - 0.8j]) * chance.heading(), fill
            )
        case _:
            for part in symbols.machine(chance):
                scene.draw(part * size_m, chance.choice((fill, Fill(WHITE))), style.pen(4))
            scene.write(
                style.words(lettering.name(chance))._replace(font=2), -1.5j * size_m, 0.7 * size_m
            )
    return scene


def detail(chance: Chance, style: Style, side_m: float) -> Scene:
    """A piece of furniture or a machine part, drawn large."""
    scene, by = Scene(), side_m * chance.uniform(0.1, 0.3)
    for part in chance.choice(
        (symbols.machine, symbols.machine, symbols.cupboard, symbols.counter)
    )(chance):
        scene.draw(
            part * by,
            floor_pattern(chance, style) if chance.happens(0.15) and len(part) > 4 else None,
            style.furniture_pen,
        )
    return scene


OTHER_VIEWS: dict[Callable[[Chance, Style, float], Scene], float] = {
    elevation: 3, room_walls: 1, section: 1.5, schedule: 2.5, legend: 2.5, emblem: 3, detail: 0.7,
}  # fmt: skip
