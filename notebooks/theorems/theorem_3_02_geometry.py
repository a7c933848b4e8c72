# %% [markdown]
# # Theorem 3.2: a sketch nearly preserves the normal equations
#
# For any $y$, let $r = Ay - b$. The gradients of the original and of the sketched problem at $y$ are $A^Tr$ and
# $A^TS^TSr$.
#
# **Statement.** If $S$ has the distortion $\epsilon < 1$ on $\operatorname{span}(A,b)$, they differ little:
# $$\|A^T(S^TS - I)\,r\| \le \epsilon\,\|A\|\,\|r\|.$$
#
# **Why.** Let the columns of $Q$ be an orthonormal basis of the span. The distortion is the norm of the symmetric
# matrix $Q^TS^TSQ - I$. Both $A = QR$ and $r = Qz$ live in the span, so the left side is
# $\|R^T(Q^TS^TSQ - I)z\| \le \|R\|\,\epsilon\,\|z\|$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). In each we take the worst $r$ of the whole span,
# which makes the left side the norm of a small matrix.

# %%
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.2", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_02")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_02")

# %% [markdown]
# ## The bound is attained
#
# Equality needs the most distorted direction to be the one that $A$ stretches most. That is so in the extreme case of
# Lemma 3.1. It is also our negative control: the bound fails there when it is lowered by a tenth of a percent.

# %%
(attained,) = survey.on_extreme("Theorem 3.2", 0.3)
(lowered,) = survey.on_extreme("Theorem 3.2", 0.3, shrink=0.999)
assert np.isclose(attained.ratio, 1) and (attained.status, lowered.status) == ("holds", "violated")
print(f"observed/bound = {attained.ratio:.6f}; with 0.999 times the bound, the check is {lowered.status}.")

# %% [markdown]
# ## A slip in the printed proof
#
# The paper's proof passes through $\|(S^TS-I)v\| \le \epsilon\|v\|$ for $v$ in the span. That is false, since
# $S^TSv$ has a large part outside the span, of norm about $\sqrt{m/d}\,\|v\|$. It becomes true after projecting back
# on the span, and the factor $A^T$ does just that. So the theorem stands.

# %% tags=["nbval-ignore-output"]
rng = np.random.default_rng(seed)
Q = np.linalg.qr(rng.standard_normal((4000, 11)))[0]
S = sk.gaussian(1000, 4000, rng)
epsilon, difference = sk.distortion(S, Q).epsilon, S.T @ (S @ Q[:, 0]) - Q[:, 0]
whole, projected = np.linalg.norm(difference), np.linalg.norm(difference @ Q)
Table(["ε", "‖(SᵀS − I)v‖", "the same, projected"], [(epsilon, whole, projected)])

# %%
assert projected <= epsilon < whole
print("The step holds only after the projection.")

# %% [markdown]
# ## Verdict
#
# The theorem holds and is sharp. One step of its proof needs mending.

# %% tags=["nbval-ignore-output"]
step = claims.Claim(
    "Theorem 3.2",
    "In the proof, ‖(SᵀS − I)v‖ ≤ ε‖v‖ on the span.",
    "holds",
    f"{whole:.2f} against ε = {epsilon:.2f}; {projected:.2f} after projecting",
    claims.judge(whole <= epsilon),
)
claims.record("theorem_3_02", [results.claim("The two gradients differ by at most ε‖A‖‖r‖."), step])
