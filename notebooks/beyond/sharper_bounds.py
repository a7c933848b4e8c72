# %% [markdown]
# # Sharper bounds
#
# The worst sketches of the theorem notebooks stayed short of three of the paper's bounds. One inequality closes all
# three gaps. Bounds of this order are known, and we claim no novelty for them.
#
# **Statement.** Let $S$ have the distortion $\epsilon < 1$ on $\operatorname{span}(A,b)$, and let
# $t = \epsilon/\sqrt{1-\epsilon^2}$. Then
# $$\|r_s - r_{ls}\| \le t\,\|r_{ls}\|, \qquad \|r_s\| \le \frac{\|r_{ls}\|}{\sqrt{1-\epsilon^2}}, \qquad
# \|x_s - x_{ls}\| \le \frac{t\,\|r_{ls}\|}{\sigma_{\min}(A)}.$$
# They are best with the distortion $\epsilon_*$ of the best multiple of $S$.
#
# **Why.** Wielandt's inequality limits how far a linear map can bend a right angle: if its squared singular values
# lie in $[1-\epsilon, 1+\epsilon]$, the cosine that results is at most $\epsilon$, and the same holds for its inverse.
# Now $Sr_s$ is orthogonal to the range of $SA$. Undoing $S$, the cosine between $r_s$ and the range of $A$ is at most
# $\epsilon$. In the right triangle with the hypotenuse $r_s$ and the legs $r_{ls}$ and $r_s - r_{ls}$, that cosine is
# $\|r_s-r_{ls}\|/\|r_s\|$. This gives the first two bounds. The third follows from
# $\|A(x_s-x_{ls})\| \ge \sigma_{\min}\|x_s-x_{ls}\|$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](../theorems/lemma_3_01_residual_size.ipynb). The bounds now run parallel to
# the observed values.

# %%
import numpy as np

from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Sharper bound", matrices, rows_per_column, noise, seed)
results.plot("sharper_bounds")

# %% tags=["nbval-ignore-output"]
results.publish("sharper_bounds")

# %% [markdown]
# ## All three are attained
#
# The extreme sketch tilts $r_s$ towards the weakest direction of $A$. Beside each bound stands the paper's for the
# same quantity, at $\epsilon = 0.1$ and $\kappa = 100$.

# %%
ours = survey.on_extreme("Sharper bound", 0.1, kappa=100, along=1)
theirs = [
    survey.on_extreme(result, 0.1, kappa=100, along=1)[-1]
    for result in ("Theorem 3.3", "Lemma 3.1", "Theorem 3.15")
]
assert np.allclose([row.ratio for row in ours], 1)
Table(
    ["quantity", "observed", "sharper bound", "paper's bound", "from"],
    [(a.quantity, a.observed, a.bound, b.bound, b.result) for a, b in zip(ours, theirs, strict=True)],
)

# %% [markdown]
# ## Can the check fail?
#
# An attained bound fails as soon as it is lowered.

# %%
lowered = survey.on_extreme("Sharper bound", 0.1, kappa=100, along=1, shrink=0.9999)
assert results.failures() == 0 and {row.status for row in lowered} == {"violated"}
print("All three hold in every trial, and all three fail at 0.9999 of their value.")

# %% [markdown]
# ## Verdict
#
# The residual's error is of order $\epsilon$ and not $\sqrt\epsilon$, the excess of its norm is of order
# $\epsilon^2$ and not $\epsilon$, and the solution's error grows like $\kappa$ and not $\kappa^2$.

# %% tags=["nbval-ignore-output"]
claim = claims.Claim(
    "Theorem 3.3",
    "The bound on ‖r_ls − r_s‖ is tight: at ε = 0.1, the worst sketch reaches this share of it.",
    "near 1",
    f"{theirs[0].ratio:.2f}",
    claims.judge(theirs[0].ratio > 0.9),
)
claims.record("sharper_bounds", [claim])
