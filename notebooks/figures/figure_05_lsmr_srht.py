# %% [markdown]
# # Figure 5: LSMR with an SRHT
#
# Smooth curves suit rule 1, which stops once the ratio of the left panel changes by less than 1% a step over five
# steps. The paper takes this figure as evidence that rule 1 is reliable with LSMR. We test that by asking what
# residual the rule delivers. The panels are those of [Figure 1](figure_01_lsqr_gaussian.ipynb).

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "srht", "lsmr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_05", "Figure 5: LSMR, SRHT embedding")

# %% [markdown]
# The circles do sit where the curves flatten. The table compares the residual there with $\|r_s\|$, the one that the
# sketched problem ends at, and gives the iteration from which $\|r_k^s\|$ stays within 10% of $\|r_s\|$.

# %% tags=["nbval-ignore-output"]
by_matrix(
    runs,
    {
        "rule 1 fires at k": lambda r: r.stops["rule 1"],
        "‖r_k‖/‖r_s‖ there": lambda r: r.excess("rule 1"),
        "residual settles at k": lambda r: r.settles,
    },
)

# %% [markdown]
# On the surveying matrices, illc1033 and well1850, rule 1 fires while the residual is still more than ten times too
# large. The ratio divides one shrinking quantity by another, so it can be flat while both are falling fast.
# The [stopping study](../beyond/stopping_rules.ipynb) follows this up.

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(
        run.excess("rule 1") > 10
        for run in runs
        if run.name in ("illc1033", "well1850") and not run.rank_lost
    )
print("A flat ratio does not mean that the residual has settled.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 5",
    "Rule 1 with LSMR loses no accuracy: ‖r_k‖/‖r_s‖ at its stop is",
    "about 1",
    runs,
    value=lambda r: r.excess("rule 1"),
    holds=lambda r: r.excess("rule 1") <= 1.1,
)
claims.record("figure_05", [claim])
