"""Train the soma network on simulated fields: python -m training.train OUTPUT. Needs PyTorch."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F
from tqdm import trange

from fijisoma.somas import _network as network
from training.examples import LEVELS, UNSURE, examples_of

# Fields so far and steps, for each round. Later rounds look where the network of the round before errs.
ROUNDS = ((1500, 3000), (3500, 6000), (7000, 18000))
BATCH = 128
Examples = dict[str, np.ndarray]


class Net(nn.Module):
    """The twin of fijisoma.somas._network, with batch normalisation that `save` folds away."""

    def __init__(self) -> None:
        super().__init__()
        self.blocks = nn.ModuleDict()
        flat = 0
        for name, layers in network.LAYERS.items():
            before, side = 1, 32
            for index, (kernel, stride, channels) in enumerate(layers):
                convolution = nn.Conv2d(before, channels, kernel, stride, 1, bias=False)
                self.blocks[f"{name}{index}"] = nn.Sequential(
                    convolution, nn.BatchNorm2d(channels), nn.ReLU(True)
                )
                before, side = channels, side // stride
            flat += before * side**2
        sizes = {"join": (flat, 128), "mix": (128, 128), "out": (128, 3 + network.RAYS)}
        sizes |= {"summary": (128, 30), "context": (32, 48), "verdict": (48, 1)}
        self.dense = nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})

    def forward(self, views: torch.Tensor, context: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        parts = []
        with torch.autocast("cpu", torch.bfloat16):
            for view, (name, layers) in enumerate(network.LAYERS.items()):
                maps = views[:, view, None].contiguous(memory_format=torch.channels_last)
                for index in range(len(layers)):
                    maps = self.blocks[f"{name}{index}"](maps)
                parts.append(maps.permute(0, 2, 3, 1).flatten(1))
            joined = self.dense["join"](torch.cat(parts, 1)).relu()
        features = self.dense["mix"](joined.float()).relu()
        hidden = torch.cat([self.dense["summary"](features).relu(), context], 1)
        return self.dense["out"](features), self.dense["verdict"](self.dense["context"](hidden).relu())[:, 0]

    def save(self, path: Path) -> None:
        weights = {}
        for name, (convolution, norm, _) in self.blocks.items():
            gain = norm.weight / (norm.running_var + norm.eps).sqrt()
            kernel = (convolution.weight * gain[:, None, None, None]).permute(2, 3, 1, 0).flatten(0, 2)
            weights |= {f"{name}.weight": kernel, f"{name}.bias": norm.bias - gain * norm.running_mean}
        for name, layer in self.dense.items():
            weights |= {f"{name}.weight": layer.weight.T, f"{name}.bias": layer.bias}
        arrays = {name: value.detach().contiguous().half().numpy() for name, value in weights.items()}
        np.savez(path, format=network.FORMAT, **arrays)


def augmented(examples: Examples, picks: np.ndarray, rng: np.random.Generator) -> dict[str, torch.Tensor]:
    batch = {name: values[picks] for name, values in examples.items()}
    for turn in range(1, 8):
        part = slice(turn, None, 8)
        batch["views"][part] = network.turned(batch["views"][part], turn).copy()
        batch["offsets"][part] = batch["offsets"][part] @ network.turning_matrix(turn)
        batch["log_radii"][part, network.turned_rays(turn)] = batch["log_radii"][part].copy()
    batch["views"] = batch["views"] / np.float32(LEVELS) - 1
    # The detector only estimates the typical soma.
    batch["context"] += rng.normal(0, 0.2, (len(picks), 2)).astype(np.float32)
    return {name: torch.from_numpy(values) for name, values in batch.items()}


def losses(net: Net, batch: dict[str, torch.Tensor]) -> tuple[torch.Tensor, torch.Tensor]:
    """For each example, the loss of the two verdicts and the loss of the shape."""
    out, in_context = net(batch["views"], batch["context"])
    odds, labels = torch.stack([out[:, 0], in_context], 1), batch["labels"]
    verdicts = F.binary_cross_entropy_with_logits(odds, (labels == 1).float(), reduction="none")
    shape = (out[:, 1:3] - batch["offsets"]).abs().sum(1) + (out[:, 3:] - batch["log_radii"]).abs().mean(
        1
    ) * 2
    return (verdicts * (labels != UNSURE)).sum(1), 3 * shape * batch["has_shape"]


def train(net: Net, examples: Examples, steps: int, rng: np.random.Generator) -> None:
    optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=steps, pct_start=0.1)
    # Most negatives soon teach nothing. They are drawn less often and weigh more, which keeps the odds true.
    chances = np.ones(len(examples["labels"]), np.float32)
    recent = np.zeros(2)
    for step in (bar := trange(steps, mininterval=20)):
        drawn = rng.integers(len(chances), size=8 * BATCH)
        picks = drawn[rng.uniform(size=len(drawn)) < chances[drawn]][:BATCH]
        verdicts, shapes = losses(net, augmented(examples, picks, rng))
        weights = torch.from_numpy(1 / chances[picks])
        parts = torch.stack([(verdicts * weights).sum(), (shapes * weights).sum()]) / weights.sum()
        optimiser.zero_grad()
        parts.sum().backward()
        nn.utils.clip_grad_norm_(net.parameters(), 2.0)
        optimiser.step()
        schedule.step()
        chances[picks] = (20 * (verdicts + shapes)).detach().clamp(0.15, 1).numpy()
        recent += (parts.detach().numpy() - recent) / min(step + 1, 200)
        bar.set_postfix(verdict=recent[0], shape=recent[1], refresh=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="an .npz file, to replace fijisoma/somas/network.npz")
    network.WEIGHTS = parser.parse_args().output
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng, net = np.random.default_rng(0), Net().to(memory_format=torch.channels_last)
    fields: list[Examples] = []
    for count, steps in ROUNDS:
        fields += [
            examples_of(seed, mine=bool(fields)) for seed in trange(len(fields), count, mininterval=20)
        ]
        train(
            net, {name: np.concatenate([field[name] for field in fields]) for name in fields[0]}, steps, rng
        )
        net.save(network.WEIGHTS)
        network._weights.cache_clear()


if __name__ == "__main__":
    main()
