# %% [markdown]
# # Theorem 3.13: two problems that the sketched solution solves exactly
#
# For a vector $v$, write $v^+ = v^T/\|v\|^2$.
#
# **Statement.** $x_s$ is the least-squares solution for $b$ and either of the matrices $A+E_1$ and $A+E_2$, where
# $$E_1 = -r_sr_s^+A, \qquad E_2 = (r_{ls}-r_s)\,x_s^+.$$
# For a distortion $\epsilon < 1$, their norms satisfy $\|E_1\| \le \epsilon\|A\|$ and
# $\|E_2\| \le \sqrt{2\epsilon/(1-\epsilon)}\;\|r_{ls}\|/\|x_s\|$.
#
# **Why.** $E_1$ turns the columns of $A$ until they are orthogonal to $r_s$, and the new residual is a multiple of
# $r_s$. That is Lemma 3.12, and it works for any $x$. $E_2$ changes the residual of $x_s$ into $r_{ls}$, and moves the
# columns only within the range of $A$, to which $r_{ls}$ is orthogonal. The norms are $\|A^Tr_s\|/\|r_s\|$ and
# $\|r_{ls}-r_s\|/\|x_s\|$, which [Theorem 3.5](theorem_3_05_normal_equations.ipynb) and
# [Theorem 3.3](theorem_3_03_residual_distance.ipynb) bound.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). Compare the scales of the two rows.

# %%
import numpy as np
import scipy.linalg

import sketchls as sk
from sketchls.workbook import claims, problems, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.13", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_13")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_13")

# %% [markdown]
# ## Does $x_s$ really solve both?
#
# We build the two matrices for well1850, and hand them to LAPACK. Beside each stands the least possible norm,
# the $\eta_F$ of [Theorem 3.8](theorem_3_08_backward_error.ipynb). Distances are in units of $\|x_{ls}-x_s\|$. The last
# row is a control: half of $E_2$ does not do the job.

# %% tags=["nbval-ignore-output"]
p = problems.paper_problem("well1850", seed, noise)
A, (m, n) = p.A.toarray(), p.A.shape
x_s = sk.sketch_and_solve(p.A, p.b, problems.draw_sketch("gaussian", 2 * n, m, seed), "qr").x
r_s = A @ x_s - p.b
E1, E2 = -np.outer(r_s, r_s @ A) / (r_s @ r_s), np.outer(p.r_ls - r_s, x_s) / (x_s @ x_s)
eta = sk.backward_error(A, p.b, x_s)


def miss(E):
    """Return the distance of the perturbed problem's solution from x_s, in units of ‖x_ls − x_s‖."""
    x = scipy.linalg.lstsq(A + E, p.b, lapack_driver="gelsy")[0]
    return np.linalg.norm(x - x_s) / np.linalg.norm(p.x_ls - x_s)


lines = [(name, np.linalg.norm(E), eta, miss(E)) for name, E in (("E₁", E1), ("E₂", E2), ("E₂/2", E2 / 2))]
Table([p.matrix.label, "‖E‖", "η_F", "distance from x_s"], lines)

# %%
assert lines[0][3] < 0.01 and lines[1][3] < 0.01 and lines[2][3] > 0.1
assert eta <= min(lines[0][1], lines[1][1]) * (1 + 1e-6)
print("Both perturbations work, and neither is below the minimal backward error η_F.")

# %% [markdown]
# ## Which is closer to the minimum?
#
# Remark 3.14 prefers $E_1$, whose bound is of order $\epsilon$, to $E_2$, whose bound is of order $\sqrt\epsilon$. But
# $E_2$ carries the factor $\|r_{ls}\|/\|x_s\|$, which is tiny in the paper's problems. Here are the medians over the
# trials.

# %% tags=["nbval-ignore-output"]
quotients = {}
for label in dict.fromkeys(t.label for t in results.trials):
    seen = [t.seen for t in results.trials if t.label == label and t.seen.eta > 0]
    quotients[label] = np.median([(o.ratio / o.eta, o.r_error / o.x_s / o.eta) for o in seen], axis=0)
Table(["matrix", "‖E₁‖/η_F", "‖E₂‖/η_F"], [(label, *pair) for label, pair in quotients.items()])

# %% [markdown]
# On every one of these problems, $E_2$ is nearly minimal and $E_1$ is larger by orders of
# magnitude. As for the bounds, the extreme case attains the first, and the second is as loose as Theorem 3.3.
#
# ## Can the check fail?

# %%
first, second = survey.on_extreme("Theorem 3.13", 0.3)
assert np.isclose(first.ratio, 1) and np.isclose(second.ratio, survey.on_extreme("Theorem 3.3", 0.3)[0].ratio)
assert results.failures() == 0 and results.failures(shrink=0.1) > 0.2
if noise <= 1e-3:
    assert quotients[survey.TALL][0] > 100 and quotients[survey.TALL][1] < 1.1
print("The bounds hold, and a tenth of them does not.")

# %% [markdown]
# ## Verdict
#
# The theorem holds. On the paper's own problems, its ranking of the two perturbations is reversed.

# %% tags=["nbval-ignore-output"]
real = {t.label: t for t in results.trials if t.name != survey.TALL}
remark = claims.over_matrices(
    "Remark 3.14",
    "E₁ is nearly minimal and better than E₂: ‖E₁‖/η_F and ‖E₂‖/η_F are",
    "near 1, and larger",
    list(real.values()),
    value=lambda t: "{:.3g} and {:.3g}".format(*quotients[t.label]),
    holds=lambda t: quotients[t.label][0] <= quotients[t.label][1],
)
solves = claims.Claim(
    "Theorem 3.13",
    "x_s solves both perturbed problems.",
    "exactly",
    f"to {max(lines[0][3], lines[1][3]):.0e} of ‖x_ls − x_s‖ on {p.matrix.label}",
    claims.judge(max(lines[0][3], lines[1][3]) < 0.01),
)
claims.record("theorem_3_13", [results.claim("The bounds on ‖E₁‖ and ‖E₂‖."), solves, remark])
