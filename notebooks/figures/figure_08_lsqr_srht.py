# %% [markdown]
# # Figure 8: residuals of LSQR with an SRHT
#
# Where does the residual end when the sketch is an SRHT? The panels are those of
# [Figure 7](figure_07_lsqr_gaussian.ipynb). The paper expects a smooth descent to a level below
# $\sqrt{2\epsilon/(1-\epsilon)}$ on the left, by [Theorem 3.3](../theorems/theorem_3_03_residual_distance.ipynb).
# That bound needs $\epsilon < 1$, so we apply it to the best multiple of $S$, which has the same iterates and the
# distortion $\epsilon_*$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]
rows_per_column = 2.0
noise = 1e-3

# %%
import sketchls as sk
from sketchls.bounds import residual_bound
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "srht", "lsqr", rows_per_column, noise, seed)
plots.residuals(runs, "figure_08", "Figure 8: LSQR, SRHT embedding")

# %% [markdown]
# We compute $\epsilon_*$ for the matrices that are small enough to factorise quickly.

# %% tags=["nbval-ignore-output"]
small = [run for run in runs if run.n < 2000]
bound = {}
for run in small:
    p = problems.paper_problem(run.name, seed, noise)
    e = sk.distortion(problems.draw_sketch("srht", run.d, run.m, seed), p.A, p.b).rescaled
    bound[run.name] = residual_bound(e) if e < 1 else float("inf")

by_matrix(
    runs,
    {
        "‖r_s − r_ls‖/‖r_ls‖": lambda r: r.error[-1],
        "bound, with ε*": lambda r: bound.get(r.name),
        "settles at k": lambda r: r.settles,
    },
)

# %% [markdown]
# The bound holds with room to spare. The distance itself is of the order of $\|r_{ls}\|$: with $d = 2n$, the sketched
# residual has the right size but points in quite another direction.

# %%
assert all(run.error[-1] <= bound[run.name] for run in small)
if problems.as_printed(rows_per_column, noise):
    assert all(0.3 < run.error[-1] < 3 for run in runs if not run.rank_lost)
print("The left panel ends below the bound of Theorem 3.3.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 8",
    "The distance ends below the bound of Theorem 3.3: observed/bound, with ε*, is",
    "at most 1",
    small,
    value=lambda r: r.error[-1] / bound[r.name],
    holds=lambda r: r.error[-1] <= bound[r.name],
)
claims.record("figure_08", [claim])
