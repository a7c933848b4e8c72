"""One look for every plot, and files that do not change from run to run."""

import matplotlib as mpl
from matplotlib.figure import Figure

from .._files import atomic_path
from . import outputs, registry

# Okabe and Ito's colours without their yellow, then four of Paul Tol's: all made for colour-blind readers.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#555555"),
)
EMBEDDING_NAMES = {"gaussian": "Gaussian", "srht": "SRHT", "sparse": "sparse"}


def use() -> None:
    """Apply the workbook's style to the plots that follow."""
    mpl.rcParams.update(
        {
            "axes.grid": True,
            "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10.5,
            "figure.constrained_layout.use": True,
            "figure.dpi": 90,
            "figure.figsize": (10, 4.2),
            "figure.titlesize": 12,
            "font.size": 10,
            "grid.color": "0.9",
            "legend.fontsize": 9,
            "legend.frameon": False,
            "lines.linewidth": 1.4,
            "savefig.dpi": 130,
        }
    )


def colour(name: str) -> str:
    """Return the colour of a matrix, which follows from its place in the registry.

    >>> colour("illc1033")
    '#0072B2'
    """
    return PALETTE[list(registry.entries()).index(registry.entry(name).name) % len(PALETTE)]


def save(fig: Figure, stem: str) -> None:
    """Write `fig` to figures/<stem>.png and .pdf, without dates or version numbers."""
    blank = {"png": ["Software"], "pdf": ["Creator", "Producer", "CreationDate"]}
    for suffix, keys in blank.items():
        with atomic_path(outputs.path(f"figures/{stem}.{suffix}")) as draft:
            fig.savefig(draft, metadata=dict.fromkeys(keys))
        fig.set_layout_engine("none")  # The first drawing has settled the layout.
