# %% [markdown]
# # Figure 13: doubling a Gaussian sketch
#
# What does twice the work buy? The distortion falls like $1/\sqrt d$, so the paper expects the plateau to drop by
# $\sqrt2$ when $d$ goes from $1.2n$ (left) to $2.4n$ (right). It does not name the quantity that it plots. We infer
# from its text that this is the left one of [Figure 4](figure_04_lsmr_gaussian.ipynb), and use it up to Figure 15.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2"]
rows_per_column = 2.0  # The panels take 0.6 and 1.2 times this.
noise = 1e-3

# %%
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

few = convergence.runs(matrices, "gaussian", "lsmr", 0.6 * rows_per_column, noise, seed, mirror=False)
many = convergence.runs(matrices, "gaussian", "lsmr", 1.2 * rows_per_column, noise, seed, mirror=False)
plots.doubling(few, many, "figure_13", "Figure 13: LSMR, Gaussian embedding")

# %% [markdown]
# The table gives the measured factor, and also the factor by which $\|r_s - r_{ls}\|$ falls. For that one, the
# Gaussian law $E\|r_s-r_{ls}\|^2 = \frac{n}{d-n-1}\|r_{ls}\|^2$ predicts $\sqrt{1.4/0.2} = 2.65$.

# %% tags=["nbval-ignore-output"]
before = {run.name: run for run in few}
gain = {run.name: before[run.name].plateau / run.plateau for run in many}
error_gain = {run.name: before[run.name].error[-1] / run.error[-1] for run in many}
by_matrix(
    many,
    {
        "plateau, left": lambda r: before[r.name].plateau,
        "right": lambda r: r.plateau,
        "factor (claimed: 1.41)": lambda r: gain[r.name],
        "factor in ‖r_s − r_ls‖": lambda r: error_gain[r.name],
    },
)

# %% [markdown]
# The plateau does fall by about $\sqrt2$. The residual gains more than that, because $d = 1.2n$ is close to the
# point where the sketched problem fits its data exactly.

# %%
if problems.as_printed(rows_per_column, noise):
    assert all(
        1.05 < gain[run.name] < 1.9 and error_gain[run.name] > gain[run.name] for run in many if run.n > 100
    )
print("Doubling d lowers the plateau by about √2, and the residual's error by more.")

# %% tags=["nbval-ignore-output"]
claim = claims.over_matrices(
    "Figure 13",
    "Doubling d lowers the Gaussian plateau by √2 (we allow 15%).",
    "1.41",
    many,
    value=lambda r: f"{gain[r.name]:.2f}" + " (rank lost)" * (r.rank_lost or before[r.name].rank_lost),
    holds=lambda r: abs(gain[r.name] / 2**0.5 - 1) <= 0.15,
    trend=lambda r: gain[r.name] > 1,
)
claims.record("figure_13", [claim])
