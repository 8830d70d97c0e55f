"""The network: a small U-Net that gives each pixel of a picture one of the classes of `Seen`."""

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from beaconplan.ingest.sheets.network import CHANNELS, Seen

_WIDTHS = (16, 32, 64, 96, 128)
_DEPTHS = (0, 1, 1, 1, 2)
"""The channels and residual blocks at each size, from a half of the picture's to a 32nd."""


def _layer(before: int, after: int, side: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(before, after, side, stride, (side - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(_layer(width, width), _layer(width, width)[:2])

    def forward(self, features: Tensor) -> Tensor:
        return functional.relu(features + self.layers(features))


class UNet(nn.Module):
    """Takes pictures whose sides are multiples of 32, and returns the logits of the classes."""

    def __init__(self) -> None:
        super().__init__()
        befores = (CHANNELS, *_WIDTHS[:-1])
        self.down = nn.ModuleList(
            nn.Sequential(
                _layer(before, width, 4 if before == CHANNELS else 3, 2),
                *(_Residual(width) for _ in range(depth)),
            )
            for before, width, depth in zip(befores, _WIDTHS, _DEPTHS, strict=True)
        )
        self.narrow = nn.ModuleList(
            nn.Conv2d(deep, width, 1) for width, deep in itertools.pairwise(_WIDTHS)
        )
        self.up = nn.ModuleList(_layer(width, width) for width in _WIDTHS[:-1])
        self.head = nn.Conv2d(_WIDTHS[0], 4 * len(Seen), 1)

    def by_blocks(self, pictures: Tensor) -> Tensor:
        """The logits at half the size: for each class, those of a block of four pixels."""
        skips = []
        for stage in self.down:
            skips.append(pictures := stage(pictures))
        features = skips.pop()
        for narrow, up in zip(self.narrow[::-1], self.up[::-1], strict=True):
            features = up(functional.interpolate(narrow(features), scale_factor=2.0) + skips.pop())
        return self.head(features)

    def forward(self, pictures: Tensor) -> Tensor:
        """The probability of each class, with the classes on the second axis."""
        return torch.softmax(functional.pixel_shuffle(self.by_blocks(pictures), 2), dim=1)
