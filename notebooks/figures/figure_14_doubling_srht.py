# %% [markdown]
# # Figure 14: doubling an SRHT
#
# We repeat [Figure 13](figure_13_doubling_gaussian.ipynb), with its inferred quantity, for the SRHT. This sketch
# samples without replacement from $M$ rows, $m$ padded to a power of two. At $d = M$ it would be exact, so we expect
# the plateau to scale like $\sqrt{(1 - d/M)/d}$, and the gain to exceed $\sqrt2$ where $d$ comes close to $M$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0  # The panels take 0.6 and 1.2 times this.
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

few = convergence.runs(matrices, "srht", "lsmr", 0.6 * rows_per_column, noise, seed, mirror=False)
many = convergence.runs(matrices, "srht", "lsmr", 1.2 * rows_per_column, noise, seed, mirror=False)
plots.doubling(few, many, "figure_14", "Figure 14: LSMR, SRHT embedding")

# %% tags=["nbval-ignore-output"]
before = {run.name: run for run in few}
gain = {run.name: before[run.name].plateau / run.plateau for run in many}


def predicted(run):
    M = 2 ** (run.m - 1).bit_length()
    return (2 * (M - run.d / 2) / (M - run.d)) ** 0.5


by_matrix(
    many,
    {
        "d/M, right": lambda r: r.d / 2 ** (r.m - 1).bit_length(),
        "factor (claimed: 1.41)": lambda r: gain[r.name],
        "predicted from d/M": predicted,
    },
)

# %% [markdown]
# The claimed $\sqrt2$ is the limit for a tall matrix. On well1850, where the larger sketch keeps most of the rows,
# the gain is clearly greater.

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(
        0.65 < gain[r.name] / predicted(r) < 1.5 for r in many if r.n > 100 and not before[r.name].rank_lost
    )
    assert all(gain[run.name] > 1.6 for run in many if run.name == "well1850" and run.real)
print("The gain follows the law for sampling without replacement.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 14",
    "Doubling d lowers the SRHT's plateau by √2 (we allow 15%).",
    "1.41",
    many,
    value=lambda r: f"{gain[r.name]:.2f}" + " (rank lost)" * (r.rank_lost or before[r.name].rank_lost),
    holds=lambda r: abs(gain[r.name] / 2**0.5 - 1) <= 0.15,
    trend=lambda r: gain[r.name] > 1,
)
claims.record("figure_14", [claim])
