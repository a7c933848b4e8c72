# %% [markdown]
# # Figure 3: LSQR with a sparse embedding
#
# The cheapest sketch adds each row of $A$, with a random sign, to one of $d = 2n$ rows. The paper finds it less
# regular and less effective than the other two, above all on illc1033 and well1850. We ask why.
# The panels and marks are those of [Figure 1](figure_01_lsqr_gaussian.ipynb).

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "sparse", "lsqr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_03", "Figure 3: LSQR, sparse embedding")

# %% [markdown]
# A dashed curve belongs to a sketch that has lost rank. That happens when two rows that $A$ cannot do without land
# in the same row of $SA$; the [notebook on embeddings](../beyond/embeddings.ipynb) gives the odds. The ratio that is
# plotted hardly shows it, so the table adds the final residual $\|r_s\|/\|r_{ls}\|$.

# %% tags=["nbval-ignore-output"]
small = [run for run in runs if run.n < 2000]
others = convergence.runs([run.name for run in small], "gaussian", "lsqr", rows_per_column, noise, seed)
gaussian = {run.name: run.residual[-1] for run in others}
by_matrix(
    runs,
    {
        "rank lost": lambda r: r.rank_lost,
        "plateau": lambda r: r.plateau,
        "‖r_s‖/‖r_ls‖": lambda r: r.residual[-1],
        "the same, Gaussian": lambda r: gaussian.get(r.name),
    },
)

# %% [markdown]
# A sparse sketch that keeps the rank leaves a residual of the same order as the Gaussian one. Only a lost rank
# makes it worse by orders of magnitude, and whether that happens depends on the seed.

# %%
assert all(run.residual[-1] >= 1 for run in runs)
if problems.as_printed(rows_per_column, noise):
    assert all(run.residual[-1] < 10 * gaussian[run.name] for run in small if not run.rank_lost)
print("Where the sparse sketch is ten times worse, it has lost rank.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 3",
    "The sparse embedding does worse on two matrices: its ‖r_s‖ over the Gaussian one is",
    "above 1",
    [run for run in small if run.name in ("illc1033", "well1850")],
    value=lambda r: f"{r.residual[-1] / gaussian[r.name]:.3g}" + " (rank lost)" * r.rank_lost,
    holds=lambda r: r.residual[-1] > gaussian[r.name],
)
claims.record("figure_03", [claim])
