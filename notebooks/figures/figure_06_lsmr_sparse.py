# %% [markdown]
# # Figure 6: LSMR with a sparse embedding
#
# [Figure 3](figure_03_lsqr_sparse.ipynb) had the least regular curves of all. Was that the fault of the sketch or of
# the solver? Here LSMR runs on the very same sketches. A dashed curve marks one that has lost rank.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "sparse", "lsmr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_06", "Figure 6: LSMR, sparse embedding")

# %% [markdown]
# Roughness is measured as for [Figure 4](figure_04_lsmr_gaussian.ipynb). Both solvers converge to the shortest
# solution of the sketched problem, so their plateaus should agree, even where the rank is lost.

# %% tags=["nbval-ignore-output"]
lsqr = {run.name: run for run in convergence.runs(matrices, "sparse", "lsqr", rows_per_column, noise, seed)}
by_matrix(
    runs,
    {
        "roughness": lambda r: r.roughness,
        "LSQR's": lambda r: lsqr[r.name].roughness,
        "plateau": lambda r: r.plateau,
        "LSQR's plateau": lambda r: lsqr[r.name].plateau,
    },
)

# %% [markdown]
# The roughness came from the solver, and the plateau comes from the sketch.

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(run.roughness < lsqr[run.name].roughness for run in runs)
    assert all(abs(run.plateau / lsqr[run.name].plateau - 1) < 0.1 for run in runs)
print("LSMR reaches LSQR's plateau by a smoother path.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 6",
    "LSMR is smoother with the sparse embedding too: its roughness over LSQR's is",
    "well below 1",
    runs,
    value=lambda r: r.roughness / lsqr[r.name].roughness,
    holds=lambda r: r.roughness < lsqr[r.name].roughness,
)
claims.record("figure_06", [claim])
