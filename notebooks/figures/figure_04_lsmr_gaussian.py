# %% [markdown]
# # Figure 4: LSMR with a Gaussian sketch
#
# LSMR searches the same Krylov space as LSQR, but minimises $\|(SA)^TSr\|$ there, which therefore falls at every
# step. The paper expects the curves of [Figure 1](figure_01_lsqr_gaussian.ipynb) to become smooth and monotonic
# when LSMR takes LSQR's place. The problems, sketches and panels are the same.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2"]
rows_per_column = 2.0
noise = 1e-3

# %%
import numpy as np

from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "gaussian", "lsmr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_04", "Figure 4: LSMR, Gaussian embedding")

# %% [markdown]
# We measure roughness as the mean size of the second differences of the left panel's logarithm, over the first 100
# iterations. A straight line has none.

# %% tags=["nbval-ignore-output"]
lsqr = {run.name: run for run in convergence.runs(matrices, "gaussian", "lsqr", rows_per_column, noise, seed)}


def rebound(run):
    """Return the largest factor by which the ratio climbs above an earlier value."""
    return np.max(run.ratio / np.minimum.accumulate(run.ratio))


by_matrix(
    runs,
    {
        "roughness": lambda r: r.roughness,
        "LSQR's": lambda r: lsqr[r.name].roughness,
        "largest climb": rebound,
    },
)

# %% [markdown]
# LSMR's curves are smoother. They are not quite monotonic: the guarantee is for the sketched problem, while the plot
# measures the original one, and divides by a residual norm that is itself falling.

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(run.roughness < lsqr[run.name].roughness for run in runs)
    assert any(rebound(run) > 1 for run in runs)
print("LSMR is smoother than LSQR, but its ratio climbs too.")

# %% tags=["nbval-ignore-output"]
smooth = claims.over_matrices(
    "Figure 4",
    "LSMR's curves are smoother: their roughness over LSQR's is",
    "well below 1",
    runs,
    value=lambda r: r.roughness / lsqr[r.name].roughness,
    holds=lambda r: r.roughness < lsqr[r.name].roughness,
)
monotonic = claims.over_matrices(
    "Figure 4",
    "LSMR's curves fall monotonically: the largest climb is a factor of",
    "1",
    runs,
    value=rebound,
    holds=lambda r: rebound(r) < 1.01,
    trend=lambda r: rebound(r) < 1.25,
)
claims.record("figure_04", [smooth, monotonic])
