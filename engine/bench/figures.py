"""Measures the figures of docs/performance.md, prints them as Markdown and draws the chart.

    /usr/bin/python3 engine/bench/figures.py --model=ultranet_4w4a.pt --chart=docs/performance.svg

It needs `./run build` and, for the chart, Debian's python3-matplotlib.
"""

import argparse
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

Run = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    flags: str
    peer_key: str = "onednn_median_ms"
    peer_name: str = "oneDNN"


HIKONV = Setting("--kernel=hikonv")
AUTO = Setting("--kernel=auto")
SETTINGS = [
    HIKONV,
    AUTO,
    Setting("--kernel=hikonv --max_isa=avx2"),
    Setting("--kernel=hikonv --max_isa=scalar", "naive_median_ms", "naive loops"),
    Setting("--threads=2", "one_thread_median_ms", "our 1 thread"),
    Setting("--threads=2 --batch=8", "one_thread_median_ms", "our 1 thread"),
]


def measure(bench: Path, model: Path, repeats: int) -> dict[Setting, list[Run]]:
    runs: dict[Setting, list[Run]] = {setting: [] for setting in SETTINGS}
    for _ in range(repeats):
        for setting in SETTINGS:
            command = [str(bench), "network", "--json", f"--model={model}", *setting.flags.split()]
            runs[setting].append(json.loads(subprocess.check_output(command)))
    return runs


def print_table(runs: dict[Setting, list[Run]]) -> None:
    print("| Flags | ms | Against | Its ms | Speed-up | Range |\n|---|--:|---|--:|--:|--:|")
    for setting, results in runs.items():
        ratios = [run[setting.peer_key] / run["median_ms"] for run in results]
        print(
            f"| `{setting.flags}` | {median(run['median_ms'] for run in results):.2f} "
            f"| {setting.peer_name} | {median(run[setting.peer_key] for run in results):.2f} "
            f"| **{median(ratios):.2f}x** | {min(ratios):.2f} to {max(ratios):.2f} |"
        )


def layer_microseconds(results: list[Run], key: str) -> list[float]:
    layers = zip(*(run["layers"] for run in results))
    return [1000 * median(sample[key] for sample in samples) for samples in layers]


def draw_chart(runs: dict[Setting, list[Run]], path: Path) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "hikonv"})
    first = runs[HIKONV][0]
    peer = layer_microseconds(runs[HIKONV], "onednn_median_ms")
    series = [
        (f"oneDNN {first['onednn']}", "#9aa0a6", peer),
        (HIKONV.flags, "#1a73e8", layer_microseconds(runs[HIKONV], "median_ms")),
        (AUTO.flags, "#e8710a", layer_microseconds(runs[AUTO], "median_ms")),
    ]
    figure = Figure(figsize=(9, 3.4), layout="tight")
    axes = figure.subplots()
    for index, (label, colour, times) in enumerate(series):
        positions = [layer + 0.29 * (index - 1) for layer in range(len(times))]
        bars = axes.bar(positions, times, width=0.27, label=label, color=colour)
        axes.bar_label(bars, fmt="%.0f", fontsize=7)
    axes.set_xticks(range(len(peer)), [layer["name"] for layer in first["layers"]])
    axes.set_ylabel("microseconds on one thread")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--model", type=Path, required=True)
    parser.add_argument("--bench", type=Path, default=Path("build/bin/hikonv-bench"))
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--chart", type=Path, help="where to write the chart")
    arguments = parser.parse_args()
    runs = measure(arguments.bench, arguments.model, arguments.repeats)
    if "onednn" not in runs[HIKONV][0]:
        parser.error("hikonv-bench was built without oneDNN; run ./run build")
    print_table(runs)
    if arguments.chart:
        draw_chart(runs, arguments.chart)


if __name__ == "__main__":
    main()
