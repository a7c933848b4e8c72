# %% [markdown]
# # Figure 11: residuals of LSMR with an SRHT
#
# The paper pairs rule 1 with LSMR and rule 2 with LSQR, and reports that the two pairs deliver equally accurate
# solutions. This figure shows the first pair as circles. The second is the squares of
# [Figure 8](figure_08_lsqr_srht.ipynb), which has the same problems and sketches.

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
plots.residuals(runs, "figure_11", "Figure 11: LSMR, SRHT embedding")

# %% tags=["nbval-ignore-output"]
lsqr = {run.name: run for run in convergence.runs(matrices, "srht", "lsqr", rows_per_column, noise, seed)}
by_matrix(
    runs,
    {
        "‖r_k‖/‖r_s‖: LSMR, rule 1": lambda r: r.excess("rule 1"),
        "LSQR, rule 2": lambda r: lsqr[r.name].excess("rule 2"),
        "LSMR, Attainable": lambda r: r.excess("Attainable"),
    },
)

# %% [markdown]
# Where the residual has far to fall, the pairs differ, and rule 1 is the worse. The stars of `Attainable` lie on the
# final plateau. A dash in the table means that a rule had not fired when the traditional one ended the run.


# %%
def quotient(run):
    return run.excess("rule 1") / lsqr[run.name].excess("rule 2")


if problems.as_printed(rows_per_column, noise):
    assert all(quotient(run) > 1.1 for run in runs if run.name == "well1850" and run.real)
    assert not any(run.excess("Attainable") > 1.1 for run in runs if not run.rank_lost)
print("Attainable stops within 10% of the final residual.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 11",
    "The two pairs of rule and solver are equally accurate: their residuals' quotient is",
    "1",
    runs,
    value=quotient,
    holds=lambda r: 0.8 < quotient(r) < 1.25,
)
claims.record("figure_11", [claim])
