# %% [markdown]
# # Sketched least squares, replicated
#
# This workbook reruns Z. Jia and X. Wan, *A Numerical Analysis of Sketched Linear Squares Problems and Stopping
# Criteria for Iterative Solvers* ([arXiv:2602.10424](https://arxiv.org/abs/2602.10424)). It is independent of the
# authors. In short: **the theorems hold and the figures replicate, but the stopping rules stop too early.**
#
# ## The problem
#
# We want the $x$ that minimises $\|Ax - b\|$, where $A$ has $m$ rows and far fewer columns, $n$. A *sketch* is a
# random matrix $S$ with $d$ rows, $n \le d < m$. Minimising $\|S(Ax-b)\|$ instead is a smaller problem. The paper asks
# how good its solution is, and when an iterative solver for it should stop.
#
# | symbol | meaning |
# |---|---|
# | $x_{ls}$, $x_s$ | the solutions of the original and of the sketched problem |
# | $x_k^s$ | the $k$-th iterate of LSQR or LSMR on the sketched problem |
# | $r_{ls}$, $r_s$, $r_k^s$ | their residuals $Ax - b$, always on the original problem |
# | $\epsilon$ | the *distortion*: the largest relative change that $S$ makes to a squared length in $\operatorname{span}(A, b)$ |
# | $\epsilon_*$ | the distortion of the best multiple of $S$, which has the same $x_s$ |
# | $\Vert A\Vert$, $\kappa$ | the largest singular value of $A$, and its quotient by the smallest |
#
# ## One sketch, one solve
#
# We take the surveying matrix well1850, a right-hand side with a little noise, and a Gaussian sketch with $d = 2n$.

# %% tags=["parameters"]
seed = 0

# %% tags=["nbval-ignore-output"]
import numpy as np

import sketchls as sk
from sketchls.workbook import problems

p = problems.paper_problem("well1850", seed)
m, n = p.A.shape
S = problems.draw_sketch("gaussian", 2 * n, m, seed)
exact = sk.sketch_and_solve(p.A, p.b, S, solver="qr")
print(f"{p.matrix.label}, {m} × {n}: {sk.distortion(S, p.A, p.b)}")
print(f"‖r_s‖/‖r_ls‖ = {exact.residual_norm / np.linalg.norm(p.r_ls):.2f}")

# %% [markdown]
# The sketch distorts lengths heavily, yet its residual is only moderately above the least. Now we iterate, and let
# three rules decide when to stop: the traditional tolerance, the paper's rule for LSQR, and ours.

# %% tags=["nbval-ignore-output"]
excess = {}
for rule in sk.Tolerance(1e-8), sk.ResidualPlateau(), sk.Attainable():
    s = sk.sketch_and_solve(p.A, p.b, S, solver="lsqr", stop=rule)
    excess[name := type(rule).__name__] = s.residual_norm / exact.residual_norm
    print(f"{name:16} stops at k = {s.iterations:4}, with ‖r_k‖/‖r_s‖ = {excess[name]:.2f}")

# %%
assert excess["Attainable"] <= 1.1 < excess["ResidualPlateau"]
print("The paper's rule stops too early, and Attainable does not.")

# %% [markdown]
# ## The verdicts
#
# | the paper's claim | verdict | where |
# |---|---|---|
# | The bounds of Section 3 | **They hold** in every check within their hypothesis $\epsilon < 1$. Three can be [sharpened](beyond/sharper_bounds.ipynb). | [the table of bounds](../figures/bounds.md) |
# | The plateaus of the figures | **They replicate**, and so does their fall by $\sqrt2$ when a Gaussian sketch is doubled. | [Figure 1](figures/figure_01_lsqr_gaussian.ipynb), [Figure 13](figures/figure_13_doubling_gaussian.ipynb) |
# | The experiments illustrate the bounds | **Only after rescaling.** As drawn, most of the sketches have $\epsilon > 1$. | [Lemma 3.1](theorems/lemma_3_01_residual_size.ipynb) |
# | The two stopping rules lose no accuracy | **This does not replicate**, unless the noise is large. | [the study](beyond/stopping_rules.ipynb) |
# | $E_1$ is a nearly minimal backward error | **Not when the residual is small.** Then $E_2$ is. | [Theorem 3.13](theorems/theorem_3_13_perturbations.ipynb) |
# | Sketching saves work | **For tall matrices**, but not for the paper's. | [the count](beyond/sketching_pays.ipynb) |
#
# [The full table](../figures/claims.md) has every claim with the paper's value and ours. To read the whole paper, start
# at [Lemma 3.1](theorems/lemma_3_01_residual_size.ipynb) and follow the contents. To try your own matrix, see
# [the manual](../docs/own-problem.md).
