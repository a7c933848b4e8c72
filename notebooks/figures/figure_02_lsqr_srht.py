# %% [markdown]
# # Figure 2: LSQR with an SRHT
#
# Does the picture of [Figure 1](figure_01_lsqr_gaussian.ipynb) depend on the sketch being Gaussian? The subsampled
# randomized Hadamard transform (SRHT) flips the signs of the rows at random, mixes them by a Hadamard transform, and
# keeps $d = 2n$ of them. The panels and marks are those of Figure 1.
#
# The paper had no memory for mesh_deform here. We never form its dense $SA$ of 1.4 GB: each iteration applies $A$
# and $S$ in turn.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "srht", "lsqr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_02", "Figure 2: LSQR, SRHT embedding")

# %% [markdown]
# The curves have the same shape. The SRHT samples its rows without replacement from $M$, the power of two to which
# $m$ is padded, so it gains on a Gaussian sketch when $d$ is a large part of $M$.

# %% tags=["nbval-ignore-output"]
small = [run for run in runs if run.n < 2000]
others = convergence.runs([run.name for run in small], "gaussian", "lsqr", rows_per_column, noise, seed)
gaussian = {run.name: run.plateau for run in others}
by_matrix(
    runs,
    {
        "d/M": lambda r: r.d / 2 ** (r.m - 1).bit_length(),
        "plateau": lambda r: r.plateau,
        "Gaussian plateau": lambda r: gaussian.get(r.name),
        "plateau, right panel": lambda r: r.mirror_ratio[-1],
    },
)

# %% [markdown]
# Both panels level off well above zero, and no plateau is more than a factor of 2 from the Gaussian one.


# %%
def alike(run):
    return 0.5 < run.plateau / gaussian[run.name] < 2


if problems.as_printed(rows_per_column, noise):
    assert all(alike(run) for run in small if run.n > 100 and not run.rank_lost)
    assert all(run.plateau > 1e-3 and run.mirror_ratio[-1] > 1e-3 for run in runs)
print("The SRHT behaves as the Gaussian sketch does.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 2",
    "The SRHT behaves like the Gaussian sketch: the quotient of their plateaus is",
    "near 1",
    small,
    value=lambda r: r.plateau / gaussian[r.name],
    holds=alike,
)
claims.record("figure_02", [claim])
