# %% [markdown]
# # Theorem 3.18: the smaller of two bounds
#
# **Statement.** For a distortion $\epsilon < 1$ and the condition number $\kappa$,
# $$\frac{\|r_{ls}-r_s\|}{\|r_{ls}\|} \le \min\left\{\sqrt{\frac{2\epsilon}{1-\epsilon}},\;
# \kappa^2\epsilon\sqrt{\frac{1+\epsilon}{1-\epsilon}}\right\}.$$
#
# **Why.** The first term is [Theorem 3.3](theorem_3_03_residual_distance.ipynb). For the second, write
# $r_{ls}-r_s = A(x_{ls}-x_s)$, and multiply [Theorem 3.15](theorem_3_15_solution_error.ipynb) by $\|A\|$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). The plot is that of Theorem 3.3, because the
# first term is the smaller one in every trial. Even the tall problem, with $\kappa = 3$, is too ill-conditioned for
# the second.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

from sketchls.bounds import conditioned_bound, residual_bound
from sketchls.workbook import claims, style, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.18", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_18")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_18")

# %% [markdown]
# ## The crossover of Remark 3.19
#
# The terms are equal at $\kappa = (2/(\epsilon(1+\epsilon)))^{1/4}$, which the remark bounds by $1.2/\epsilon^{1/4}$.
# We find the crossing numerically, and draw both terms over the distance that the worst sketch causes.

# %%
fig, ax = plt.subplots(figsize=(6.5, 3.8))
kappas, crossing = np.geomspace(1, 100, 60), {}
for e, colour in (0.1, "black"), (1e-4, "0.55"):
    crossing[e] = brentq(lambda kappa, e=e: conditioned_bound(e, kappa) - residual_bound(e), 1, 100)
    rows = [survey.on_extreme("Theorem 3.18", e, kappa, along=1)[0] for kappa in kappas]
    ax.loglog(kappas, [row.bound for row in rows], ":", color=colour, label=f"bound, ε = {e:g}")
    ax.loglog(kappas, [row.observed for row in rows], color=colour, label=f"worst sketch, ε = {e:g}")
    ax.plot(crossing[e], residual_bound(e), "o", color=colour)
ax.set(xlabel=r"$\kappa$", ylabel=r"$\|r_{ls} - r_s\| \,/\, \|r_{ls}\|$", title="The terms cross at the dots")
fig.legend(loc="outside right center")
style.save(fig, "theorem_3_18_crossover")

assert all(np.isclose(k, (2 / (e + e * e)) ** 0.25) and k < 1.2 / e**0.25 for e, k in crossing.items())
Table(["ε", "κ at the crossing", "1.2/ε^¼"], [(e, kappa, 1.2 / e**0.25) for e, kappa in crossing.items()])

# %% [markdown]
# ## How tight is it?
#
# The solid lines are flat: the residual depends on the range of $A$ alone, and not on $\kappa$. At $\kappa = 1$ the
# second term is loose by only $1+\epsilon$. One could therefore apply the theorem to an orthonormal basis of the range,
# and have that term for every $A$.

# %%
(best,) = survey.on_extreme("Theorem 3.18", 0.01)
assert np.isclose(1 / best.ratio, 1.01)
intact = [t.seen for t in results.trials if t.seen.distortion.rescaled < 1]
assert all(seen.r_error <= conditioned_bound(seen.distortion.rescaled, 1) for seen in intact)
print("With κ = 1 in the second term, the bound still holds in every trial.")

# %% [markdown]
# ## Can the check fail?

# %%
assert results.failures() == 0 and results.failures(shrink=0.1) > 0.2
assert survey.on_extreme("Theorem 3.18", 0.01, shrink=0.98)[0].status == "violated"
print("A tenth of the bound fails in the trials, and 0.98 of it fails at κ = 1.")

# %% [markdown]
# ## Verdict
#
# The theorem and the crossover hold. The dependence on $\kappa$ belongs to the bound, and not to the residual.

# %% tags=["nbval-ignore-output"]
crossover = claims.Claim(
    "Remark 3.19",
    "At ε = 1e-4, the second term is the smaller only for κ below",
    "12",
    f"{crossing[1e-4]:.2f}",
    claims.judge(11.5 < crossing[1e-4] < 12),
)
spread = rows[-1].observed / rows[0].observed
depends = claims.Claim(
    "Remark 3.19",
    "κ affects ‖r_ls − r_s‖: from κ = 1 to 100 it changes by a factor of",
    "above 1",
    f"{spread:.3f}",
    claims.judge(spread > 1.01),
)
claims.record(
    "theorem_3_18", [results.claim("The smaller of two bounds on ‖r_ls − r_s‖."), crossover, depends]
)
