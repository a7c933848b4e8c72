# %% [markdown]
# # Figure 9: residuals of LSQR with a sparse embedding
#
# This figure shows what a lost rank costs. If $SAz = 0$ for some $z \ne 0$, the sketched problem knows nothing of the
# component of $x$ along $z$. LSQR leaves it at zero, and $A$ turns the missing part into residual, however small the
# noise is. The panels are those of [Figure 7](figure_07_lsqr_gaussian.ipynb), and such runs are dashed.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "sparse", "lsqr", rows_per_column, noise, seed)
plots.residuals(runs, "figure_09", "Figure 9: LSQR, sparse embedding")

# %% [markdown]
# No stopping rule can repair this, and `sketch_and_solve` warns of it. The cure is more nonzeros in each column of
# $S$. The last column of the table solves the same problems with eight.

# %% tags=["nbval-ignore-output"]
cured = {}
for run in (run for run in runs if run.n < 2000):
    p = problems.paper_problem(run.name, seed, noise)
    S = sk.sparse_sign(run.d, run.m, nonzeros=8, rng=seed)
    cured[run.name] = sk.sketch_and_solve(p.A, p.b, S, "qr").residual_norm / np.linalg.norm(p.r_ls)

by_matrix(
    runs,
    {
        "rank lost": lambda r: r.rank_lost,
        "‖r_s‖/‖r_ls‖": lambda r: r.residual[-1],
        "with 8 nonzeros": lambda r: cured.get(r.name),
    },
)

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(value < 2.5 for value in cured.values())
print("With eight nonzeros a column, every residual is within a small factor of the least.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 9",
    "With the sparse embedding too, ‖r_k‖/‖r_ls‖ levels off near 1.",
    "near 1",
    runs,
    value=lambda r: f"{r.residual[-1]:.3g}" + " (rank lost)" * r.rank_lost,
    holds=lambda r: r.residual[-1] < 1.1,
    trend=lambda r: r.residual[-1] < 2,
)
claims.record("figure_09", [claim])
