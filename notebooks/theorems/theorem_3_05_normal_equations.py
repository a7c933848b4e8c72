# %% [markdown]
# # Theorem 3.5: each solution in the other's normal equations
#
# $x_{ls}$ satisfies $A^Tr_{ls} = 0$, and $x_s$ satisfies $(SA)^TSr_s = 0$. How badly does each fail the other's
# equations? The answer is the height of the plateaus in Figures 1 to 6.
#
# **Statement.** For a distortion $\epsilon < 1$,
# $$\frac{\|A^Tr_s\|}{\|A\|\|r_s\|} \le \epsilon, \qquad
# \frac{\|(SA)^TSr_{ls}\|}{\|SA\|\|Sr_{ls}\|} \le \frac{\epsilon}{1-\epsilon}.$$
#
# **Why.** At either solution one gradient vanishes, so the other equals their difference, which
# [Theorem 3.2](theorem_3_02_geometry.ipynb) bounds by $\epsilon\|A\|\|r\|$. In the second ratio, each norm of the
# denominator is at least $\sqrt{1-\epsilon}$ times its unsketched value.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). The upper row is the first ratio, and the
# lower row the second.

# %%
import numpy as np

from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.5", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_05")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_05")

# %% [markdown]
# ## How tight is it?
#
# The extreme case attains the first bound. The second ratio is at most the cosine of an angle that was right before
# sketching, and Wielandt's inequality bounds that by $\epsilon$. So its bound is loose by at least $1/(1-\epsilon)$.

# %%
first, second = survey.on_extreme("Theorem 3.5", 0.3)
assert np.isclose(first.ratio, 1)
assert not any(t.seen.sketched_ratio > t.seen.distortion.rescaled for t in results.trials)
Table(["quantity", "observed", "bound"], [(r.quantity, r.observed, r.bound) for r in (first, second)])

# %% [markdown]
# Remark 3.6 reads the first ratio as the cosine of the angle between $r_s$ and the range of $A$. It is a lower bound
# on that cosine, and can be smaller by the condition number $\kappa(A)$: here the same tilt is turned towards the
# weak direction of $A$.

# %%
(weak, _) = survey.on_extreme("Theorem 3.5", 0.3, kappa=100, along=1)
assert np.isclose(weak.observed, 0.3 / 100)
print(f"The cosine is 0.3, and the ratio is {weak.observed:.3f}.")

# %% [markdown]
# This is why a small or steady ratio says little about the residual of an ill-conditioned problem.
#
# ## Can the check fail?

# %%
assert results.failures() == 0 and results.failures(shrink=0.1) > 0.1
assert survey.on_extreme("Theorem 3.5", 0.3, shrink=0.999)[0].status == "violated"
print("A tenth of the bounds fails in the trials, and 0.999 of the first fails in the extreme case.")

# %% [markdown]
# ## Verdict
#
# Both bounds hold, and the first is sharp in the worst case. A random sketch stays well below it.

# %% tags=["nbval-ignore-output"]
sharp = claims.Claim(
    "Theorem 3.5",
    "The first bound is sharp.",
    "sharp",
    f"observed/bound is {first.ratio:.3f} at worst, and {np.median(results.ratios(0)):.2f} in the median trial",
    claims.judge(first.ratio > 0.99),
)
cosines = [t.seen.ratio / t.seen.angle for t in results.trials if t.real and t.seen.angle > 0]
cosine = claims.Claim(
    "Remark 3.6",
    "The ratio is about the cosine between r_s and range(A).",
    "ratio/cosine near 1",
    f"median {np.median(cosines or np.nan):.2f}, least {min(cosines, default=np.nan):.2g}",
    claims.judge(min(cosines, default=0) > 0.5, np.median(cosines or 0) > 0.1, testable=bool(cosines)),
)
claims.record("theorem_3_05", [results.claim("The two ratios are at most ε and ε/(1−ε)."), sharp, cosine])
