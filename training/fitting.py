"""One step of training: the loss, and the update of the weights."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from beaconplan.ingest.sheets.network import Seen
from training.unet import UNet

_CLASS_WEIGHTS = torch.tensor([1.0, 1.0, 2.5, 3.0, 3.0])
_FILTER_RATE, _OTHER_RATE = 0.012, 0.004
_DECAY = 0.03
_MOMENTUM = 0.93


def loss_of(blocks: Tensor, labels: Tensor) -> Tensor:
    """Cross-entropy, and Dice's loss on all that divides rooms, which are few pixels."""
    count, _, rows, columns = blocks.shape
    logits = blocks.reshape(count, len(Seen), 4, rows, columns).contiguous()
    truth = functional.pixel_unshuffle(labels[:, None], 2).long()
    logs = functional.log_softmax(logits, dim=1)
    divides, does = logs[:, Seen.WALL :].exp().sum(dim=1), (truth >= Seen.WALL).float()
    dice = 1 - (2 * (divides * does).sum() + 1) / (divides.sum() + does.sum() + 1)
    return functional.nll_loss(logs, truth, _CLASS_WEIGHTS) + 0.5 * dice


class Fitting:
    """Updates filters by their orthogonalised momentum (Muon), and all else by AdamW.

    torch's own Muon takes no filters, and computes in bfloat16, which most processors do slowly.
    """

    def __init__(self, network: UNet) -> None:
        self._network = network
        filters = {name: each for name, each in network.named_parameters() if each.ndim == 4}
        del filters["head.weight"]
        self._filters = list(filters.values())
        self._momenta = [torch.zeros(len(each), each[0].numel()) for each in self._filters]
        others = [each for name, each in network.named_parameters() if name not in filters]
        self._others = torch.optim.AdamW(others, _OTHER_RATE, weight_decay=0.0)

    def step(self, pictures: Tensor, labels: Tensor, pace: float) -> float:
        """Learn from a batch at a share of the full rates, and return its loss."""
        self._network.zero_grad()
        loss = loss_of(self._network.by_blocks(pictures), labels)
        loss.backward()
        self._others.param_groups[0]["lr"] = pace * _OTHER_RATE
        self._others.step()
        with torch.no_grad():
            for weights, momentum in zip(self._filters, self._momenta, strict=True):
                assert weights.grad is not None
                slope = weights.grad.reshape(momentum.shape)
                momentum.mul_(_MOMENTUM).add_(slope)
                update = _orthogonal(slope + _MOMENTUM * momentum).reshape(weights.shape)
                weights.mul_(1 - pace * _FILTER_RATE * _DECAY).sub_(
                    update, alpha=pace * _FILTER_RATE
                )
        return loss.item()

    def state(self) -> dict[str, Any]:
        """All that is needed to go on later."""
        return {
            "network": self._network.state_dict(),
            "momenta": self._momenta,
            "others": self._others.state_dict(),
        }

    def resume(self, state: dict[str, Any]) -> None:
        """Go on from a `state`."""
        self._network.load_state_dict(state["network"])
        self._momenta = state["momenta"]
        self._others.load_state_dict(state["others"])


def _orthogonal(matrix: Tensor) -> Tensor:
    """The matrix with its singular values made 1, but for those that are mere noise."""
    matrix = matrix / (matrix.norm() + 1e-12)
    values, vectors = torch.linalg.eigh(matrix @ matrix.T)
    return (vectors * (values.clamp(min=0) + 1e-5).rsqrt()) @ vectors.T @ matrix
