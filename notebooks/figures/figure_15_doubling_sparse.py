# %% [markdown]
# # Figure 15: doubling a sparse embedding
#
# The last figure repeats [Figure 13](figure_13_doubling_gaussian.ipynb), with its inferred quantity, for the sparse
# embedding. With $d = 1.2n$ this sketch is fragile. Besides the collisions of [Figure 3](figure_03_lsqr_sparse.ipynb),
# a share $e^{-m/d}$ of its rows receives no row of $A$ at all. Dashed curves have lost rank.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0  # The panels take 0.6 and 1.2 times this.
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

few = convergence.runs(matrices, "sparse", "lsmr", 0.6 * rows_per_column, noise, seed, mirror=False)
many = convergence.runs(matrices, "sparse", "lsmr", 1.2 * rows_per_column, noise, seed, mirror=False)
plots.doubling(few, many, "figure_15", "Figure 15: LSMR, sparse embedding")

# %% tags=["nbval-ignore-output"]
before = {run.name: run for run in few}
gain = {run.name: before[run.name].plateau / run.plateau for run in many}
by_matrix(
    many,
    {
        "rank lost, left": lambda r: before[r.name].rank_lost,
        "right": lambda r: r.rank_lost,
        "factor (claimed: 1.41)": lambda r: gain[r.name],
    },
)

# %% [markdown]
# Where both sketches keep the rank, doubling $d$ lowers the plateau by a factor of the claimed size. Where one does
# not, the plateau belongs to a solution that the theorems do not cover, and the factor is a matter of chance.

# %%
intact = [run for run in many if not (run.rank_lost or before[run.name].rank_lost) and run.n > 100]
if problems.as_printed(rows_per_column, noise):
    assert all(1 < gain[run.name] < 2.2 for run in intact)
print("Doubling d helps wherever the rank is kept.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 15",
    "Doubling d lowers the sparse embedding's plateau by √2 (we allow 15%).",
    "1.41",
    many,
    value=lambda r: f"{gain[r.name]:.2f}" + " (rank lost)" * (r.rank_lost or before[r.name].rank_lost),
    holds=lambda r: abs(gain[r.name] / 2**0.5 - 1) <= 0.15,
    trend=lambda r: gain[r.name] > 1,
)
claims.record("figure_15", [claim])
