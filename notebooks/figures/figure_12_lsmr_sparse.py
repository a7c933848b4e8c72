# %% [markdown]
# # Figure 12: residuals of LSMR with a sparse embedding
#
# The paper advises against rule 2 for LSMR, on the ground that LSMR's residual norm need not fall monotonically.
# Fong and Saunders proved that it does, on the problem that LSMR is solving. Here we look at both residuals: the
# original one in the plot, whose panels are those of [Figure 7](figure_07_lsqr_gaussian.ipynb), and the sketched one
# below.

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

runs = convergence.runs(matrices, "sparse", "lsmr", rows_per_column, noise, seed)
plots.residuals(runs, "figure_12", "Figure 12: LSMR, sparse embedding")

# %% [markdown]
# We record $\|Sr_k^s\|$ over the first 200 iterations, and take the largest quotient of one value by the one before.

# %% tags=["nbval-ignore-output"]
growth = {}
for run in runs:
    p = problems.paper_problem(run.name, seed, noise)
    SA, Sb = sk.sketch_problem(p.A, p.b, problems.draw_sketch("sparse", run.d, run.m, seed))
    sk.lsmr(SA, Sb, maxiter=200, callback=(history := sk.History(SA, Sb)))
    growth[run.name] = np.max(history.residual_norm[1:] / history.residual_norm[:-1])

by_matrix(
    runs,
    {
        "largest step of ‖Sr_k‖": lambda r: f"{growth[r.name]:.6f}",
        "final ‖r_k‖ over its least value": lambda r: r.residual[-1] / r.residual.min(),
    },
)

# %% [markdown]
# The sketched residual never grows. The original one can, with either solver: late iterations fit the sketch's own
# noise, which is why some curves dip before their plateau.

# %%
assert all(value <= 1 + 1e-6 for value in growth.values())
print("LSMR's residual on the sketched problem falls at every step.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 12",
    "LSMR's ‖Sr_k‖ is not monotonic: its largest step is a factor of",
    "above 1",
    runs,
    value=lambda r: f"{growth[r.name]:.4f}",
    holds=lambda r: growth[r.name] > 1 + 1e-6,
)
claims.record("figure_12", [claim])
