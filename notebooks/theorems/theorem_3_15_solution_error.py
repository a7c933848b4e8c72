# %% [markdown]
# # Theorem 3.15: the error of the solution
#
# Let $\kappa = \sigma_{\max}(A)/\sigma_{\min}(A)$ be the condition number.
#
# **Statement.** For a distortion $\epsilon < 1$,
# $$\frac{\|x_{ls}-x_s\|}{\|x_s\|} \le \kappa^2\epsilon\,\frac{\|r_s\|}{\|A\|\|x_s\|}, \qquad
# \frac{\|x_{ls}-x_s\|}{\|x_{ls}\|} \le \kappa^2\epsilon\sqrt{\frac{1+\epsilon}{1-\epsilon}}\,
# \frac{\|r_{ls}\|}{\|A\|\|x_{ls}\|}.$$
#
# **Why.** Subtracting the normal equations gives $A^TA(x_s - x_{ls}) = A^Tr_s$. The inverse of $A^TA$ has the norm
# $\kappa^2/\|A\|^2$, and [Theorem 3.5](theorem_3_05_normal_equations.ipynb) bounds $\|A^Tr_s\|$. The second form
# replaces $\|r_s\|$ by [Lemma 3.1](lemma_3_01_residual_size.ipynb).

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). The gap between a curve and its bound widens
# with the matrix's condition number.

# %%
import matplotlib.pyplot as plt
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, problems, style, survey, synthetic
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.15", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_15")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_15")

# %% [markdown]
# ## The growth with $\kappa$
#
# We fix the singular vectors, the noise and 20 sketches, and vary only the condition number.

# %%
kappas, errors, limits = 10.0 ** np.arange(7), [], []
x, t = problems.ingredients((1000, 10), seed)
sketches = [problems.draw_sketch("srht", 200, 1000, survey.SEEDS * seed + k) for k in range(survey.SEEDS)]
for kappa in kappas:
    A = synthetic.matrix(1000, 10, kappa, seed=seed)
    audits = [sk.audit(A, A @ x - 1e-8 * t, S) for S in sketches]
    rows = [[row for row in audit if row.result == "Theorem 3.15"][-1] for audit in audits]
    errors.append([row.observed for row in rows])
    limits.append(np.median([row.bound for row in rows]))

fig, ax = plt.subplots(figsize=(6, 3.8))
style.band(ax, kappas, errors, color="black", label="observed")
ax.loglog(kappas, limits, ":v", color="black", mfc="w", label="bound")
ax.set(
    xlabel=r"$\kappa$",
    ylabel=r"$\|x_{ls} - x_s\| \,/\, \|x_{ls}\|$",
    title="The error grows like κ, the bound like κ²",
)
ax.legend()
style.save(fig, "theorem_3_15_growth")

# %% [markdown]
# The observed slope is 1 and the bound's is 2. The proof takes $A^Tr_s$ to be as large as possible and also to point
# along the weakest direction of $A$, and it cannot be both. So the first bound is attained at $\kappa = 1$, and is
# loose by a factor of $\kappa$ for the worst sketch.

# %%
slope = np.polyfit(np.log(kappas[1:]), np.log(np.median(errors, axis=1)[1:]), 1)[0]
assert 0.85 < slope < 1.1
ratios = {kappa: survey.on_extreme("Theorem 3.15", 0.3, kappa, along=1)[0].ratio for kappa in (1, 10, 100)}
assert all(np.isclose(ratio * kappa, 1) for kappa, ratio in ratios.items())
Table(["κ", "observed/bound, worst sketch"], ratios.items())

# %% [markdown]
# Remarks 3.16 and 3.17 add that the error is proportional to $\|r_{ls}\|$, so that a consistent problem is solved
# exactly by any sketch that keeps the rank.

# %%
A = synthetic.matrix(1000, 10, 100.0, seed=seed)
error = {}
for size in (1e-2, 1e-4, 0.0):
    b = A @ x - size * t
    error[size] = np.linalg.norm(sk.sketch_and_solve(A, b, sketches[0], "qr").x - np.linalg.lstsq(A, b)[0])
assert np.isclose(error[1e-2] / error[1e-4], 100) and error[0.0] < 1e-11
print("A residual 100 times smaller gives an error 100 times smaller, and none gives none.")

# %% [markdown]
# ## Can the check fail?

# %%
assert results.failures() == 0 and results.failures(shrink=0.01) > 0.05
assert survey.on_extreme("Theorem 3.15", 0.3, shrink=0.999)[0].status == "violated"
print("A hundredth of the bounds fails in the trials, and 0.999 of the first fails at κ = 1.")

# %% [markdown]
# ## Verdict
#
# The theorem holds, but its $\kappa^2$ is never seen. The [sharper bound](../beyond/sharper_bounds.ipynb) has
# $\kappa$.

# %% tags=["nbval-ignore-output"]
growth = claims.Claim(
    "Theorem 3.15",
    "The error grows with κ as the bound does.",
    "exponent 2",
    f"exponent {slope:.2f}",
    claims.judge(slope > 1.8, same_trend=slope > 0.5),
)
remark = claims.Claim(
    "Remark 3.17",
    "The error is proportional to ‖r_ls‖: a hundredth of it divides the error by",
    "100",
    f"{error[1e-2] / error[1e-4]:.1f}",
    claims.judge(np.isclose(error[1e-2] / error[1e-4], 100)),
)
claims.record("theorem_3_15", [results.claim("The two bounds on ‖x_ls − x_s‖."), growth, remark])
