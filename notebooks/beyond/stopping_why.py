# %% [markdown]
# # When do the paper's rules work, and why not always?
#
# Rule 1 and rule 2 take slow change for convergence. The [study](stopping_rules.ipynb) finds that they often stop too
# soon. Here we look at the same runs for the cause, and for settings that would cure it.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "abtaha2", "lp_fit2d"]
rows_per_column = 2.0  # The study takes this and its double.
noises = [1e-6, 1e-3, 1.0]

# %% [markdown]
# ## A map over noise and conditioning
#
# Each cell is the share of runs on the synthetic matrices that end with $\|r_k\| \le 1.1\|r_s\|$, for the pairs of
# rule and solver that the paper advises. The condition number is $\kappa$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import sketchls as sk
from sketchls.workbook import claims, problems, style
from sketchls.workbook import stopping_study as study
from sketchls.workbook.display import Table

runs, _ = study.outcomes(matrices, rows_per_column, noises, seed)
pairs, powers = {"rule 1": "lsmr", "rule 2": "lsqr"}, ["1e2", "1e4", "1e6"]


def share(rule, noise, power):
    part = [r for r in runs if r.label.endswith(power) and (r.noise, r.solver) == (noise, pairs[rule])]
    return study.share_within(part, rule)


style.use()
fig, axes = plt.subplots(1, 2, figsize=(9, 3.2))
for ax, (rule, solver) in zip(axes, pairs.items(), strict=True):
    style.share_map(ax, [[share(rule, noise, power) for power in powers] for noise in noises], powers, noises)
    ax.set(title=f"{rule} with {solver.upper()}", xlabel=r"$\kappa$", ylabel="norm of the noise")
style.save(fig, "stopping_map")

# %% [markdown]
# The rules work when the noise is large. Then the residual has little way to fall, and a few iterations suffice. With
# small noise it must fall by orders of magnitude, and an ill-conditioned problem does that at under 1% a step, or in
# bursts between long pauses. Rule 2 cannot tell either from the end. Rule 1 fares worse, because its ratio
# $\|A^Tr\|/(\|A\|\|r\|)$ can be steady while $\|r\|$ falls at any speed.

# %%
if noises == [1e-6, 1e-3, 1.0]:
    assert all(share(rule, 1.0, "1e6") > 0.8 and share(rule, 1e-6, "1e6") < 0.2 for rule in pairs)
print("Large noise hides the fault, and small noise with a large κ exposes it.")

# %% [markdown]
# ## Would another window or band help?
#
# The paper suggests a window of 5 steps and a band of 1%. Each cell below gives the share of all runs within 10%,
# and under it the median iterations over the oracle's. A rule that never fires is counted as stopping at the end of
# the run.


# %%
def swept(rule, window, band):
    part = [(*r.sweep[rule, window, band], r.oracle) for r in runs if r.solver == pairs[rule]]
    return np.mean([excess <= 1.1 for _, excess, _ in part]), np.median(
        [k / oracle for k, _, oracle in part if oracle >= 10]
    )


fig, axes = plt.subplots(1, 2, figsize=(10, 3.8))
grids = {
    rule: np.array([[swept(rule, w, band) for w in study.WINDOWS] for band in study.BANDS]) for rule in pairs
}
for ax, (rule, grid) in zip(axes, grids.items(), strict=True):
    style.share_map(ax, grid[..., 0], study.WINDOWS, study.BANDS, factors=grid[..., 1])
    ax.set(title=f"{rule} with {pairs[rule].upper()}", xlabel="window", ylabel="band")
style.save(fig, "stopping_sweep")

# %% [markdown]
# A longer window and a narrower band buy safety with iterations. The right window depends on the length of the
# pauses, which is not known in advance, and each of those steps costs a product with the full $A$.

# %%
assert all(grid[-1, -1, 0] > grid[0, 1, 0] and grid[-1, -1, 1] > grid[0, 1, 1] for grid in grids.values())
print("The strictest setting is safer than the paper's, and slower.")

# %% [markdown]
# ## The inequality behind the rules
#
# The paper derives its rules from a relation between the gradients $g = A^Tr_k$ and $g_s = (SA)^TSr_k$:
# $$\big|\,\|g_s\| - \|g_s - g\|\,\big| \le \|g\| \le \|g_s\| + \epsilon\|A\|\|r_k\|.$$
# We check it along an LSMR run on well1850 with an SRHT, whose $\epsilon$ is below 1 as drawn.

# %%
p = problems.paper_problem("well1850", seed)
(m, n), iterates = p.A.shape, []
S = problems.draw_sketch("srht", 2 * n, m, seed)
sk.sketch_and_solve(p.A, p.b, S, "lsmr", sk.Tolerance(1e-8), callback=iterates.append)
R = p.A @ np.transpose(iterates) - p.b[:, None]
G, Gs, epsilon = p.A.T @ R, p.A.T @ (S.T @ (S @ R)), sk.distortion(S, p.A, p.b).epsilon
residual = np.linalg.norm(R, axis=0)
g, gs, difference = (np.linalg.norm(M, axis=0) / (p.matrix.norm * residual) for M in (G, Gs, Gs - G))
lower, upper, k = abs(gs - difference), gs + epsilon, np.arange(1, len(g) + 1)

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8))
left.loglog(k, g, color=style.colour("well1850"), label=r"$\|g\|$")
left.fill_between(k, lower, upper, color="0.88", label="between the two sides")
left.loglog(k, gs, color="black", lw=1, label=r"$\|g_s\|$")
left.set(xlabel="iteration $k$", ylabel=r"in units of $\|A\|\,\|r_k\|$", ylim=(1e-3, 2), title=p.matrix.label)
left.legend(loc="lower left")
right.loglog(k, residual / residual[-1], color=style.colour("well1850"))
right.set(xlabel="iteration $k$", ylabel=r"$\|r_k\| \,/\, \|r_s\|$", title="meanwhile, the residual")
style.save(fig, "stopping_relation")

holds = (lower <= g * (1 + 1e-9)) & (g <= upper)
assert holds.all() and (residual / residual[-1])[np.argmax(gs < 0.1 * epsilon)] > 10
print(
    "The relation holds at every step. When ‖g_s‖ falls below 0.1ε, the residual is still over ten times too large."
)

# %% [markdown]
# So the relation is right, and it does explain the plateau of the ratio. It says nothing of $\|r_k\|$, by which every
# term is divided.
#
# ## Which solver for which rule?
#
# The paper advises rule 1 for LSMR and rule 2 for LSQR.

# %% tags=["nbval-ignore-output"]
shares = {
    (rule, s): study.share_within([r for r in runs if r.solver == s], rule)
    for rule in pairs
    for s in ("lsqr", "lsmr")
}
Table(
    ["within 1.1‖r_s‖", "LSQR", "LSMR"],
    [(rule, *(f"{shares[rule, s]:.0%}" for s in ("lsqr", "lsmr"))) for rule in pairs],
)

# %% [markdown]
# Rule 2 is the safer one for both solvers, and the choice of solver makes little difference to either rule.

# %%
if noises == [1e-6, 1e-3, 1.0]:
    assert all(shares["rule 2", solver] > shares["rule 1", solver] for solver in ("lsqr", "lsmr"))
print("Rule 2 beats rule 1 with either solver.")

# %% tags=["nbval-ignore-output"]
relation = claims.Claim(
    "Section 4",
    "The two-sided relation between the gradients.",
    "holds",
    f"holds at {holds.sum()} of {len(holds)} iterations on {p.matrix.label}",
    claims.judge(holds.all(), testable=p.matrix.real),
)
advice = [
    claims.Claim(
        "Section 4",
        f"For {solver.upper()}, {rule} is better than {other}.",
        "better",
        f"within 1.1‖r_s‖ in {shares[rule, solver]:.0%} of runs, against {shares[other, solver]:.0%}",
        claims.judge(shares[rule, solver] > shares[other, solver]),
    )
    for (rule, solver), other in zip(pairs.items(), ["rule 2", "rule 1"], strict=True)
]
claims.record("stopping_why", [relation, *advice])
