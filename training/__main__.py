"""Train the network on made-up sheets, and save it where the package reads it.

It can be stopped at any time, and goes on from its last checkpoint when it is run again.
"""

import argparse
import warnings
from pathlib import Path

import torch

from beaconplan.ingest.sheets.network import CHANNELS, WEIGHTS
from training.examples import Batches
from training.fitting import Fitting
from training.unet import UNet

STEPS = 11_500
_WARM_UP, _CHECKPOINT = 100, 100
_COOLING_SHARE = 0.85
"""The share of the steps, at the end, over which the rate falls to nothing."""


def export(network: UNet, path: Path) -> None:
    """Save the network as ONNX, for pictures of any size."""
    sides = {2: "rows", 3: "columns"}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            (torch.zeros(1, CHANNELS, 64, 64),),
            partial := path.with_suffix(".part"),
            input_names=["picture"],
            output_names=["classes"],
            dynamic_axes={"picture": sides, "classes": sides},
            opset_version=17,
            dynamo=False,
        )
    partial.replace(path)
    network.train()


def train(folder: Path, seed: int, steps: int) -> UNet:
    """Train up to a number of steps, keeping a checkpoint and the network so far in a folder."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = UNet().to(memory_format=torch.channels_last)
    fitting, checkpoint, done = Fitting(network), folder / "checkpoint.pt", 0
    folder.mkdir(parents=True, exist_ok=True)
    if checkpoint.exists():
        fitting.resume(state := torch.load(checkpoint))
        done = state["step"]
    batches, losses = Batches(seed, done), []
    for step in range(done + 1, steps + 1):
        # Some crops are larger, so that the deepest layers learn to see more than their edges.
        inputs, labels = batches.at(step, *((4, 352) if step % 4 == 0 else (8, 224)))
        pictures = torch.from_numpy(inputs).contiguous(memory_format=torch.channels_last)
        pace = min(1, step / _WARM_UP, (steps + 1 - step) / (_COOLING_SHARE * steps))
        losses.append(fitting.step(pictures, torch.from_numpy(labels), pace))
        if step % _CHECKPOINT == 0:
            torch.save(fitting.state() | {"step": step}, partial := checkpoint.with_suffix(".part"))
            partial.replace(checkpoint)
            print(f"step {step} of {steps}: loss {sum(losses) / len(losses):.3f}", flush=True)
            losses.clear()
        if step % (5 * _CHECKPOINT) == 0:
            export(network, folder / WEIGHTS.name)
    return network


def main() -> None:
    """Train as the command line says."""
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the checkpoint is kept")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--output", type=Path, default=WEIGHTS, help="(default: in the package)")
    asked = parser.parse_args()
    export(train(asked.folder, asked.seed, asked.steps), asked.output)


if __name__ == "__main__":
    main()
