# %% [markdown]
# # Theorem 3.3: the distance between the residuals
#
# [Lemma 3.1](lemma_3_01_residual_size.ipynb) compares the lengths of $r_s$ and $r_{ls}$. This result compares the
# vectors.
#
# **Statement.** If $r_{ls} \ne 0$ and the distortion is $\epsilon < 1$, then
# $$\frac{\|r_{ls}-r_s\|}{\|r_{ls}\|} \le \sqrt{\frac{2\epsilon}{1-\epsilon}}.$$
#
# **Why.** The difference $r_s - r_{ls} = A(x_s - x_{ls})$ lies in the range of $A$, and $r_{ls}$ is orthogonal to
# that range. By Pythagoras, $\|r_s - r_{ls}\|^2 = \|r_s\|^2 - \|r_{ls}\|^2$, and the lemma bounds the right side.
# So the theorem is the lemma in another form.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). Notice the slopes: the bound falls like
# $d^{-1/4}$, and the observed distance like $d^{-1/2}$.

# %%
import numpy as np

from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.3", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_03")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_03")

# %% [markdown]
# ## How tight is it?
#
# The worst sketch gives a distance of order $\epsilon$, not $\sqrt\epsilon$. So the bound is loose by a factor of at
# least $\sqrt{2(1+\epsilon)/\epsilon}$, which grows as the sketch improves.

# %%
epsilons = np.array([0.9, 0.5, 0.1, 0.001])
worst = [survey.on_extreme("Theorem 3.3", e)[0] for e in epsilons]
assert np.allclose([1 / row.ratio for row in worst], np.sqrt(2 * (1 + epsilons) / epsilons))
Table(
    ["ε", "worst distance", "bound", "loose by"],
    [(r.epsilon, r.observed, r.bound, 1 / r.ratio) for r in worst],
)

# %% [markdown]
# Remark 3.4 notes that the bound is below 1 only for $\epsilon < 1/3$, and infers that only then does $r_s$
# approximate $r_{ls}$. The first part is exact. The table shows that the second is too cautious: at
# $\epsilon = 0.5$ the worst distance is still below 1.
#
# ## Can the check fail?
#
# Yes: a tenth of the bound is exceeded in many trials.

# %%
assert np.isclose(survey.on_extreme("Theorem 3.3", 1 / 3)[0].bound, 1) and worst[1].observed < 1
assert results.failures() == 0 and results.failures(shrink=0.1) > 0.2
print("The bound holds, and a tenth of it does not.")

# %% [markdown]
# ## Verdict
#
# The theorem holds. It is never attained, and its order in $\epsilon$ is not the true one.

# %% tags=["nbval-ignore-output"]
remark = claims.Claim(
    "Remark 3.4",
    "The relative distance is below 1 only if ε < 1/3.",
    "ε < 1/3",
    f"at ε = 0.5 it is at most {worst[1].observed:.2f}",
    claims.judge(worst[1].observed >= 1, same_trend=worst[0].observed >= 1),
)
claims.record("theorem_3_03", [results.claim("‖r_ls − r_s‖/‖r_ls‖ ≤ √(2ε/(1−ε))."), remark])
