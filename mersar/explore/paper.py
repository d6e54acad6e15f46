"""The paper's figure 8 from simulated conversions, and its example tree."""

from dataclasses import asdict, dataclass
from typing import Any

from mersar._format import columns
from mersar._progress import progress_bar
from mersar.config.file import load_config
from mersar.run.execute import Job, execute
from mersar.search.build import build_tree
from mersar.search.image import pack
from mersar.wording.tree_text import tree_text

FORMAT_VERSION = 1
SIGNALS = ("gaussian", "mixture")
EXAMPLE_WEIGHTS = (1, 1, 2, 4)
_BITS = range(2, 17)
_HIGH_BITS = 10
_BINARY_SAMPLES = 4096
"""A binary search has no spread to average out."""


@dataclass(frozen=True)
class Row:
    """The entropy of the codes in bits, and the mean comparisons per sample of each search."""

    signal: str
    bits: int
    entropy: float
    mer: float
    optimal: float
    conventional: float
    samples: int


def measure_figure(*, progress: bool = False) -> list[Row]:
    """Simulate every point."""
    rows = []
    with progress_bar(len(SIGNALS) * len(_BITS), "points", progress) as advance:
        for signal in SIGNALS:
            for bits in _BITS:
                rows.append(_measure(signal, bits))
                advance(1)
    return rows


def _measure(signal: str, bits: int) -> Row:
    # A histogram's entropy reads low by about codes / (2 ln 2 x samples): here at most 0.003 bits.
    samples = max(1 << 20, 256 << bits)
    mer, optimal = (_simulate(signal, bits, tree, samples) for tree in ("mer", "optimal"))
    conventional = _simulate(signal, bits, "binary", _BINARY_SAMPLES)
    means = [run["mean_comparisons"] for run in (mer, optimal, conventional)]
    return Row(signal, bits, mer["entropy"], means[0], means[1], means[2], samples)


def _simulate(signal: str, bits: int, tree: str, samples: int) -> dict[str, Any]:
    platform = {
        "signal": {"kind": signal, "samples": samples},
        # The deepest code converts within one sample period, so none is dropped.
        "adc": {"bits": bits, "clocks_per_sample": 2 * bits},
        "search": {"tree": tree, "start": "trained"},
        "dsp.adapt": False,
    }
    return execute(Job(load_config(None, platform), "fast")).summary


def findings(rows: list[Row]) -> list[str]:
    """What the figure shows, with the main point first."""
    high = [row for row in rows if row.bits >= _HIGH_BITS]
    gap = sum(row.mer - row.entropy for row in high) / len(high)
    fewest = min(row.bits for row in rows)
    least = max(row.conventional - row.mer for row in rows if row.bits == fewest)
    savings = (
        f"{row.conventional - row.mer:.2f} comparisons ({1 - row.mer / row.conventional:.0%}) "
        f"on the {row.signal} signal"
        for row in rows
        if row.bits == 12
    )
    return [
        f"From {_HIGH_BITS} bits up, MER stays about {gap:.2f} comparisons above the entropy, and at "
        f"{fewest} bits it saves {'nothing' if least < 0.005 else f'{least:.2f}'}.",
        f"At 12 bits it saves {' and '.join(savings)}.",
        f"The optimal tree gains at most {max(row.mer - row.optimal for row in rows):.2f} more.",
    ]


def example_text() -> str:
    tree = build_tree(EXAMPLE_WEIGHTS)
    return (
        f"2 bits, weights {', '.join(map(str, EXAMPLE_WEIGHTS))}: "
        f"{tree.mean_depth(EXAMPLE_WEIGHTS):g} comparisons on average.\n{tree_text(pack(tree), 2)}"
    )


def table_text(rows: list[Row]) -> str:
    table = [
        ["", "", *(cell for signal in SIGNALS for cell in (signal, "", ""))],
        ["Bits", "Conventional", *(heading for _ in SIGNALS for heading in ("Entropy", "MER", "Optimal"))],
    ]
    for bits in _BITS:
        these = [row for row in rows if row.bits == bits]
        figures = (f"{figure:.3f}" for row in these for figure in (row.entropy, row.mer, row.optimal))
        table.append([str(bits), f"{these[0].conventional:g}", *figures])
    return "\n".join(["Mean comparisons per sample, and the entropy in bits", "", *columns(table)])


def document(rows: list[Row]) -> dict[str, Any]:
    tree = build_tree(EXAMPLE_WEIGHTS)
    example = {
        "weights": list(EXAMPLE_WEIGHTS),
        "depths": tree.depths.tolist(),
        "mean_comparisons": tree.mean_depth(EXAMPLE_WEIGHTS),
    }
    return {"format_version": FORMAT_VERSION, "rows": [asdict(row) for row in rows], "example": example}
