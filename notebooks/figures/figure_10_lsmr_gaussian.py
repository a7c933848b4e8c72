# %% [markdown]
# # Figure 10: residuals of LSMR with a Gaussian sketch
#
# LSMR does not minimise the residual, so does it need longer than LSQR to bring it down? The paper reports that the
# two level off at about the same iteration. We repeat [Figure 7](figure_07_lsqr_gaussian.ipynb) with LSMR, and say
# that a run has settled from the iteration on which $\|r_k^s\| \le 1.1\|r_s\|$ keeps holding.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2"]
rows_per_column = 2.0
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "gaussian", "lsmr", rows_per_column, noise, seed)
plots.residuals(runs, "figure_10", "Figure 10: LSMR, Gaussian embedding")

# %% tags=["nbval-ignore-output"]
lsqr = {run.name: run for run in convergence.runs(matrices, "gaussian", "lsqr", rows_per_column, noise, seed)}
by_matrix(
    runs,
    {
        "settles at k": lambda r: r.settles,
        "LSQR settles at k": lambda r: lsqr[r.name].settles,
        "‖r_s‖/‖r_ls‖": lambda r: r.residual[-1],
        "LSQR's": lambda r: lsqr[r.name].residual[-1],
    },
)

# %% [markdown]
# They do settle together, to within a quarter of the iterations or five steps, and at the same residual.


# %%
def together(run):
    return abs(run.settles - lsqr[run.name].settles) <= max(5, 0.25 * run.settles)


if problems.as_printed(rows_per_column, noise):
    assert all(
        together(run) and abs(run.residual[-1] / lsqr[run.name].residual[-1] - 1) < 0.02 for run in runs
    )
print("LSMR and LSQR settle together.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 10",
    "LSMR and LSQR level off at about the same iteration.",
    "about equal",
    runs,
    value=lambda r: f"{r.settles} and {lsqr[r.name].settles}",
    holds=together,
)
claims.record("figure_10", [claim])
