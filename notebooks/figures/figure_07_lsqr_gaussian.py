# %% [markdown]
# # Figure 7: residuals of LSQR with a Gaussian sketch
#
# The runs of [Figure 1](figure_01_lsqr_gaussian.ipynb) are now measured by what a user cares about, the residual
# $r_k^s = Ax_k^s - b$. The left panel shows its distance from the least residual $r_{ls}$, and the right panel its
# size, both in units of $\|r_{ls}\|$. The paper's text names these two quantities; which panel holds which is our
# guess, here and up to Figure 12.
#
# Since $r_{ls}$ is orthogonal to the range of $A$, the two are tied:
# $\|r_k^s\|^2 = \|r_{ls}\|^2 + \|r_k^s - r_{ls}\|^2$.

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

runs = convergence.runs(matrices, "gaussian", "lsqr", rows_per_column, noise, seed)
plots.residuals(runs, "figure_07", "Figure 7: LSQR, Gaussian embedding")

# %% [markdown]
# The surveying matrices need hundreds or thousands of iterations, although their curves in Figure 1 were flat after
# a few dozen. For a Gaussian sketch the end point is known: the mean of $\|r_s\|^2/\|r_{ls}\|^2$ is
# $1 + n/(d-n-1)$.


# %% tags=["nbval-ignore-output"]
def law(run):
    return np.sqrt(1 + run.n / (run.d - run.n - 1))


by_matrix(
    runs,
    {
        "‖r_s‖/‖r_ls‖": lambda r: r.residual[-1],
        "Gaussian law": law,
        "settles at k": lambda r: r.settles,
        "rule 2 fires at k": lambda r: r.stops["rule 2"],
        "‖r_k‖/‖r_s‖ there": lambda r: r.excess("rule 2"),
    },
)

# %% [markdown]
# The residual ends near $\sqrt2\,\|r_{ls}\|$, as the law says, and not at $\|r_{ls}\|$. On the surveying matrices,
# rule 2 takes a slow descent for a plateau. On photogrammetry, where the noise dominates $b$, its early stop is
# harmless.

# %%
for run in runs:
    assert np.allclose(run.residual**2, 1 + run.error**2, rtol=1e-3)
    if problems.as_printed(rows_per_column, noise) and run.n > 100:
        assert abs(run.residual[-1] / law(run) - 1) < 0.2
        assert run.excess("rule 2") > 2 or run.name not in ("illc1033", "well1850")
print("The two panels obey Pythagoras, and the residual ends where the Gaussian law puts it.")

# %% tags=["nbval-ignore-output"]
one = claims.over_matrices(
    "Figure 7",
    "‖r_k‖/‖r_ls‖ levels off at 1.",
    "1",
    runs,
    value=lambda r: r.residual[-1],
    holds=lambda r: r.residual[-1] < 1.1,
    trend=lambda r: r.residual[-1] < 2,
)
rule = claims.over_matrices(
    "Figure 7",
    "Rule 2 with LSQR loses no accuracy: ‖r_k‖/‖r_s‖ at its stop is",
    "about 1",
    runs,
    value=lambda r: r.excess("rule 2"),
    holds=lambda r: r.excess("rule 2") <= 1.1,
)
claims.record("figure_07", [one, rule])
