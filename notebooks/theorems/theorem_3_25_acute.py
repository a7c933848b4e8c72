# %% [markdown]
# # Theorem 3.25: acute embeddings
#
# Let $P_A$ be the orthogonal projector on the range of $A$. By Definition 3.20, $A+E$ is an *acute* perturbation of
# $A$ if $\|P_A - P_{A+E}\| < 1$, and likewise for the transposes: no direction of one range is at a right angle to
# the other range. By Definition 3.22, a sketch is acute if $x_s$ solves an acutely perturbed problem.
#
# **Statement.** If $A$ has full column rank, the condition number $\kappa$, and $\kappa\epsilon < 1$, then a sketch of
# distortion $\epsilon$ is acute.
#
# **Why.** [Theorem 3.13](theorem_3_13_perturbations.ipynb) offers $E_1$, with
# $\|E_1\| \le \epsilon\|A\| = \kappa\epsilon\,\sigma_{\min}(A)$, and the minimal perturbation is no larger. A change
# below $\sigma_{\min}(A)$ cannot lower the rank of $A$, or that of $P_A(A+E)$. By Lemma 3.21, that is what acute means.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Experiment
#
# The trials are those of [Lemma 3.1](lemma_3_01_residual_size.ipynb). The upper row is the step of the proof, and
# the lower row is the definition. The bound 1 is drawn only where $\kappa\epsilon_* < 1$, which among these
# problems happens for the tall one alone.

# %%
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, survey
from sketchls.workbook.display import Table

results = survey.Results("Theorem 3.25", matrices, rows_per_column, noise, seed)
results.plot("theorem_3_25")

# %% tags=["nbval-ignore-output"]
results.publish("theorem_3_25")

# %% [markdown]
# ## On both sides of $\kappa\epsilon = 1$
#
# The lower row stays below 1 far outside the hypothesis, as Remark 3.26 expects. We confirm it from the definition,
# with explicit projectors, on the most harmful sketch with $\epsilon = 0.3$.


# %%
def gap(A, B):
    """Return the larger of the two distances between projectors in Definition 3.20."""
    return max(
        np.linalg.norm(X @ np.linalg.pinv(X) - Y @ np.linalg.pinv(Y), 2) for X, Y in ((A, B), (A.T, B.T))
    )


lines = []
for kappa in (1, 3, 4, 1000):
    A, b, S = survey.extreme(0.3, kappa)
    r_s = A @ sk.sketch_and_solve(A, b, S, "qr").x - b
    E1 = -np.outer(r_s, r_s @ A) / (r_s @ r_s)
    lines.append((0.3 * kappa, np.linalg.norm(E1, 2) * kappa, gap(A, A + E1)))
assert all(np.isclose(step, product) and np.isclose(distance, 0.3) for product, step, distance in lines)
Table(["κε", "‖E₁‖/σ_min(A)", "‖P_A − P_{A+E₁}‖"], lines)

# %% [markdown]
# The step of the proof is attained, and fails beyond $\kappa\epsilon = 1$. The conclusion does not notice. In fact
# $A + E_1 = (I - r_sr_s^+)A$ could lose rank only if $r_s$ lay in the range of $A$, which it never does when
# $r_{ls} \ne 0$. The distance between the projectors is at most $\epsilon_*$, whatever $\kappa$ is.

# %%
assert not any(t.seen.angle > t.seen.distortion.rescaled for t in results.trials)
assert results.failures() == 0
print("In every trial that keeps the rank, the distance is at most ε*.")

# %% [markdown]
# ## Can the check fail? The three lemmas
#
# We need perturbations that are not acute. One removes the weak column, and one turns it through a right angle.
# Lemma 3.21 says that acute means $\operatorname{rank} A = \operatorname{rank}(A+E) = \operatorname{rank} P_A(A+E)$.
# Lemma 3.23 says that otherwise the pseudoinverse jumps: $\|(A+E)^+ - A^+\| \ge 1/\|E\|$. Lemma 3.24 says that at
# full rank it moves by at most $\sqrt2\,\|(A+E)^+\|\|A^+\|\|E\|$.

# %%
A = np.array([[1, 0], [0, 0.1], [0, 0]])
rank, inverse = np.linalg.matrix_rank, np.linalg.pinv
weak_columns = {"slightly tilted": [0, 0.1, 0.02], "removed": [0, 0, 0], "turned by 90°": [0, 0, 0.1]}
checks = []
for name, column in weak_columns.items():
    B = np.column_stack([A[:, 0], column])
    size, jump = np.linalg.norm(B - A, 2), np.linalg.norm(inverse(B) - inverse(A), 2)
    acute = gap(A, B) < 1 - 1e-12
    assert acute == (rank(A) == rank(B) == rank(A @ inverse(A) @ B))
    assert acute or jump * size >= 1 - 1e-12
    assert (
        rank(B) < 2 or jump <= 2**0.5 * np.linalg.norm(inverse(B), 2) * np.linalg.norm(inverse(A), 2) * size
    )
    checks.append((name, gap(A, B), acute, jump * size))
assert [line[2] for line in checks] == [True, False, False]
Table(["the weak column is", "distance of projectors", "acute", "‖E‖ · jump"], checks)

# %% [markdown]
# ## Verdict
#
# The theorem holds. No real matrix here meets its hypothesis, and none needs to.

# %% tags=["nbval-ignore-output"]
beyond = [
    t.seen for t in results.trials if t.seen.kappa * t.seen.distortion.rescaled >= 1 and t.seen.angle > 0
]
acute_count = sum(seen.angle < 1 for seen in beyond)
remark = claims.Claim(
    "Remark 3.26",
    "κε < 1 is not necessary.",
    "not necessary",
    f"A + E₁ is acute in {acute_count} of {len(beyond)} trials with κε* ≥ 1",
    claims.judge(acute_count > 0),
)
claims.record("theorem_3_25", [results.claim("κε < 1 makes the sketch acute."), remark])
