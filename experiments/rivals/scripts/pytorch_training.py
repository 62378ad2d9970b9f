"""Time PyTorch, on one thread, on the networks in the folder's `networks.json`. It is no forecaster."""

import json
import sys
import timeit
from pathlib import Path

import numpy as np
import torch
from torch import nn


class Network(nn.Module):
    """The LSTM has PyTorch's own fused cell, whose activation is tanh."""

    def __init__(self, shape: dict) -> None:
        super().__init__()
        self.sequence = (shape["steps"], shape["channels"]) if shape["kind"] == "lstm" else None
        sizes = list(zip([shape["channels"] or shape["inputs"], *shape["units"]], shape["units"], strict=False))
        self.layers = nn.ModuleList(
            nn.LSTM(*size, batch_first=True) if self.sequence else nn.Linear(*size) for size in sizes
        )
        self.dropouts = nn.ModuleList(map(nn.Dropout, shape["dropout"]))
        self.head = nn.Linear(shape["units"][-1], 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.unflatten(1, self.sequence) if self.sequence else x
        for layer, dropout in zip(self.layers, self.dropouts, strict=True):
            x = dropout(layer(x)[0] if self.sequence else layer(x).relu())
        return self.head(x[:, -1] if self.sequence else x)


def train(shape: dict, data: dict, epochs: int, batch_size: int) -> float:
    network = Network(shape)
    optimizer = torch.optim.RMSprop(network.parameters(), 1e-3, alpha=0.9, eps=1e-7, foreach=True)
    for _ in range(epochs):
        network.train()
        for rows in torch.randperm(len(data["x"])).split(batch_size):
            optimizer.zero_grad()
            nn.functional.mse_loss(network(data["x"][rows]), data["y"][rows]).backward()
            optimizer.step()
        with torch.no_grad():
            loss = nn.functional.mse_loss(network.eval()(data["held_x"]), data["held_y"]).item()
    return loss


def main(folder: Path) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    job = json.loads((folder / "networks.json").read_text())
    data = {name: torch.tensor(values) for name, values in np.load(folder / "data.npz").items()}

    def train_all() -> list[float]:
        return [train(shape, data, job["epochs"], job["batch_size"]) for shape in job["networks"]]

    train(job["networks"][0], data, 1, job["batch_size"])
    started = timeit.default_timer()
    losses = train_all()
    first = timeit.default_timer() - started
    repeats = int(job["least_seconds"] / first) + 1
    timing = {"first": first, "warm": timeit.timeit(train_all, number=repeats) / repeats, "losses": losses}
    (folder / "timing.json").write_text(json.dumps(timing))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
