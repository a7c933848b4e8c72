# %% [markdown]
# # Lemma 3.1: the size of the sketched residual
#
# Let $x_{ls}$ minimise $\|Ax-b\|$, and let $x_s$ minimise $\|S(Ax-b)\|$. Their residuals on the original problem are
# $r_{ls} = Ax_{ls}-b$ and $r_s = Ax_s-b$. The *distortion* of $S$ is the least $\epsilon$ with
# $$(1-\epsilon)\|v\|^2 \le \|Sv\|^2 \le (1+\epsilon)\|v\|^2 \quad\text{for all } v \in \operatorname{span}(A, b).$$
#
# **Statement.** If $\epsilon < 1$, then
# $$\|r_{ls}\| \le \|r_s\| \le \sqrt{\frac{1+\epsilon}{1-\epsilon}}\,\|r_{ls}\|.$$
#
# **Why.** Nothing beats $r_{ls}$, which gives the left side. After sketching, nothing beats $r_s$. Both residuals
# lie in the span, so $(1-\epsilon)\|r_s\|^2 \le \|Sr_s\|^2 \le \|Sr_{ls}\|^2 \le (1+\epsilon)\|r_{ls}\|^2$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# We draw each embedding 20 times at each of several $d$, for the paper's right-hand side. The real matrices have few
# rows to spare, so a synthetic one of $8192 \times 6$ carries the curves on to $\epsilon \approx 0.1$.
#
# Every $\epsilon$ is computed. At the paper's $d = 2n$ it is mostly above 1, where the lemma says nothing. But a
# multiple of $S$ has the same $x_s$, and the best multiple has a distortion $\epsilon_* < 1$ unless $S$ loses rank.
# So each trial is checked twice, *as drawn* and *rescaled*, and the plot shows the rescaled bound.

# %%
import numpy as np

from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Lemma 3.1", matrices, rows_per_column, noise, seed)
results.plot("lemma_3_01", which=[1])

# %% tags=["nbval-ignore-output"]
results.publish("lemma_3_01")

# %% [markdown]
# ## How tight is it?
#
# `survey.extreme` builds the most harmful sketch of a given distortion for a $3 \times 2$ problem. Even that one
# stays a factor of $1+\epsilon$ below the bound, and the [sharper bound](../beyond/sharper_bounds.ipynb) shows that no
# sketch does worse.

# %%
epsilons = [0.1, 0.5, 0.9]
worst = [survey.on_extreme("Lemma 3.1", e)[1] for e in epsilons]
assert np.allclose([1 / row.ratio for row in worst], np.add(1, epsilons))
Table(["ε", "‖r_s‖/‖r_ls‖", "bound"], [(row.epsilon, row.observed, row.bound) for row in worst])

# %% [markdown]
# ## Can the check fail?
#
# Suppose that we assumed a distortion instead of computing it, and took $\epsilon = 0.1$ for every trial. Then many
# checks fail.

# %%
assert results.failures() == 0 and results.failures(epsilon=lambda seen: 0.1) > 0.05
print("The lemma holds with the computed ε, and fails with an assumed one.")

# %% [markdown]
# ## Verdict
#
# The lemma holds wherever it applies. The paper's own sketches, as drawn, mostly lie outside its hypothesis.

# %% tags=["nbval-ignore-output"]
first = [t for t in results.trials if t.real and t.d == round(rows_per_column * t.n)]
inside = sum(t.seen.distortion.epsilon < 1 for t in first)
hypothesis = claims.Claim(
    "Section 5",
    "The sketches of the experiments have ε < 1.",
    "assumed",
    f"true of {inside} of {len(first)} draws with d = {rows_per_column:g}n",
    claims.judge(inside > 0.9 * len(first), testable=bool(first)),
)
claims.record("lemma_3_01", [results.claim("‖r_s‖ is within √((1+ε)/(1−ε)) of ‖r_ls‖."), hypothesis])
