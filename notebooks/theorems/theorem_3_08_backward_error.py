# %% [markdown]
# # Theorem 3.8: the minimal backward error
#
# The *backward error* $\eta_F(x)$ is the least $\|[E,\ \theta e]\|_F$ for which $x$ solves
# $\min\|(A+E)x - (b+e)\|$ exactly. The weight $\theta = \infty$ allows changes to $A$ alone. With $r = Ax-b$,
# $\mu = \theta^2\|x\|^2/(1+\theta^2\|x\|^2)$ and $\varphi = \sqrt\mu\,\|r\|/\|x\|$, Lemma 3.7 (due to Waldén, Karlson
# and Sun) gives
# $$\eta_F^2 = \varphi^2 + \min(0, \lambda_*), \qquad \lambda_* = \lambda_{\min}(AA^T - \varphi^2\, rr^T/\|r\|^2).$$
#
# **Statement.** If $b$ is outside the range of $A$, then $\lambda_* < 0$ and $\eta_F \le \|A^Tr\|/\|r\|$. If $b$ is
# inside it and $x$ is close to $x_{ls}$, then $\lambda_* \ge 0$ and $\eta_F = \varphi$.
#
# **Why.** $\lambda_*$ is the least Rayleigh quotient. The quotient at $r_{ls}$ is negative, since $A^Tr_{ls} = 0$.
# The one at $r$ is $\|A^Tr\|^2/\|r\|^2 - \varphi^2$, which gives the bound. If $b = Ax_{ls}$, the matrix equals
# $A(I - \mu\,ee^T/\|x\|^2)A^T$ with $e = x - x_{ls}$, and is semidefinite exactly when $\mu\|e\|^2 \le \|x\|^2$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). We take $x = x_s$ and $\theta = \infty$. The
# sum in the lemma cancels, so `backward_error` uses the equivalent $\min(\varphi, \sigma_{\min}[A,\ \varphi(I -
# rr^+)])$, where $r^+$ is the pseudoinverse.

# %%
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.8", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_08")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_08")

# %% [markdown]
# ## Both cases, and the example of Remark 3.10
#
# On a small problem we can form the $m \times m$ matrix. The third row is the remark's example: a consistent problem,
# but with $x$ so far from $x_{ls}$ that $\lambda_*$ turns negative.

# %%
rng = np.random.default_rng(0)
A, x_ls = rng.standard_normal((8, 3)), rng.standard_normal(3)
cases = {
    "inconsistent": (A @ x_ls + rng.standard_normal(8), 1.1 * x_ls),
    "consistent, x near x_ls": (A @ x_ls, 1.1 * x_ls),
    "consistent, x far from x_ls": (A @ x_ls, 0.1 * x_ls),
}
lines = []
for name, (b, x) in cases.items():
    r, mu = A @ x - b, x @ x / (1 + x @ x)  # θ = 1
    least = np.linalg.eigvalsh(A @ A.T - mu * np.outer(r, r) / (x @ x))[0]
    phi, eta = np.sqrt(mu * (r @ r) / (x @ x)), sk.backward_error(A, b, x, theta=1)
    assert np.isclose(eta**2, phi**2 + min(0, least))
    lines.append((name, least < -1e-12, phi, eta))
assert [line[1] for line in lines] == [True, False, True]
Table(["case", "λ* < 0", "φ", "η_F"], lines)

# %% [markdown]
# ## How tight is it?
#
# Remark 3.9 calls the bound sharp once $r$ is close to $r_{ls}$. We keep $r$ within 0.1% of $r_{ls}$, and vary the
# size of the residual. The bound is attained when $\|r\|/\|x\|$ is large against $\|A\|$, and otherwise is too large
# by about $\|A\|\|x\|/\|r\|$. The paper's problems are of the second kind.

# %%
Q = np.linalg.qr(A, mode="complete")[0]
sharpness = {}
for size in (1e3, 1, 1e-3, 1e-6):
    b = A @ x_ls + size * Q[:, -1]
    x = x_ls + np.linalg.lstsq(A, 1e-3 * size * Q[:, 0])[0]
    r = A @ x - b
    sharpness[size] = sk.backward_error(A, b, x) / (np.linalg.norm(A.T @ r) / np.linalg.norm(r))
assert sharpness[1e3] > 0.99 and sharpness[1e-6] < 1e-5
Table(["‖r_ls‖", "η_F / bound"], sharpness.items())

# %% [markdown]
# ## Can the check fail?
#
# Where the bound is attained, any lowering breaks it. It also needs its hypothesis: for a consistent problem the
# formula switches to $\varphi$, as the second row above shows.

# %%
assert results.failures() == 0
assert survey.on_extreme("Theorem 3.8", 0.3, shrink=0.5)[0].status == "violated"
print("Half the bound fails on a problem with a large residual.")

# %% [markdown]
# ## Verdict
#
# The theorem holds in both cases. Its bound is no estimate of $\eta_F$ when the residual is small.

# %% tags=["nbval-ignore-output"]
cases_claim = claims.Claim(
    "Theorem 3.8",
    "λ* < 0 if inconsistent, λ* ≥ 0 near a consistent solution, and λ* < 0 in Remark 3.10.",
    "yes, no, yes",
    "λ* < 0: " + ", ".join("yes" if line[1] else "no" for line in lines),
    claims.judge([line[1] for line in lines] == [True, False, True]),
)
typical = np.median(results.ratios())
remark = claims.Claim(
    "Remark 3.9",
    "‖Aᵀr‖/‖r‖ estimates η_F accurately when r is near r_ls.",
    "η_F/bound near 1",
    f"{sharpness[1e-6]:.2g} at ‖r_ls‖ = 1e-6, {sharpness[1e3]:.2f} at 1000; median {typical:.2g} in the trials",
    claims.judge(sharpness[1e-6] > 0.5),
)
claims.record("theorem_3_08", [results.claim("η_F ≤ ‖Aᵀr‖/‖r‖."), cases_claim, remark])
