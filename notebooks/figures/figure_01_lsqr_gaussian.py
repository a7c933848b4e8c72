# %% [markdown]
# # Figure 1: LSQR with a Gaussian sketch
#
# How close can the iterates of a sketched problem come to solving the original one? We take
# $b = Ax - 10^{-3}\,t/\|t\|$ with standard normal $x$ and $t$, draw a Gaussian $S$ with $d = 2n$ rows, and run LSQR
# on $\min\|S(Ax-b)\|$. Its iterates are $x_k^s$, with residuals $r_k^s = Ax_k^s - b$.
#
# The left panel measures them on the original problem, by the ratio $\|A^Tr\|/(\|A\|\|r\|)$, which is zero at the
# least-squares solution. The right panel turns this round: the iterates $x_k^{ls}$ of the original problem are
# measured on the sketched one. [Theorem 3.5](../theorems/theorem_3_05_normal_equations.ipynb) says that both
# curves end below a level that the sketch's distortion $\epsilon$ sets.
#
# Marks show where four stopping rules fire: the paper's rule 1 (this ratio has levelled off) and rule 2 ($\|r_k^s\|$
# has), our `Attainable`, and the traditional tolerance of $10^{-8}$, at which each run ends.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2"]
rows_per_column = 2.0
noise = 1e-3

# %%
import sketchls as sk
from sketchls.workbook import claims, convergence, problems
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import by_matrix

runs = convergence.runs(matrices, "gaussian", "lsqr", rows_per_column, noise, seed)
plots.normal_residuals(runs, "figure_01", "Figure 1: LSQR, Gaussian embedding")

# %% [markdown]
# Each curve drops for a few iterations and then wanders about a plateau, far above zero. The paper reads four
# plateaus off its figure, and concludes that $\epsilon$ lies below them. We can compute $\epsilon$.

# %% tags=["nbval-ignore-output"]
printed = {"well1850": 0.42, "illc1033": 0.34, "photogrammetry": 0.24, "photogrammetry2": 0.225}
epsilon = {}
for run in runs:
    p = problems.paper_problem(run.name, seed, noise)
    epsilon[run.name] = sk.distortion(problems.draw_sketch("gaussian", run.d, run.m, seed), p.A, p.b).epsilon

by_matrix(
    runs,
    {
        "plateau, paper": lambda r: printed.get(r.name),
        "plateau, ours": lambda r: r.plateau,
        "within 25% of it at k": lambda r: r.nears_plateau,
        "ε": lambda r: epsilon[r.name],
    },
)

# %% [markdown]
# The plateaus agree with the paper's, and come within dozens of iterations. But they are *lower* bounds on
# $\epsilon$, as Theorem 3.5 says. The distortion itself is near $(1+\sqrt{n/d})^2 - 1 = 1.91$, outside the
# hypothesis $\epsilon < 1$ of the theorems.

# %%
known = [run for run in runs if run.name in printed]
assert all(run.plateau < epsilon[run.name] for run in runs)
if problems.as_printed(rows_per_column, noise):
    assert all(abs(run.plateau / printed[run.name] - 1) < 0.3 for run in known if run.real)
    assert all(run.nears_plateau < 100 and epsilon[run.name] > 1 for run in known)
print("Every plateau lies below ε.")

# %% tags=["nbval-ignore-output"]
found = [
    claims.over_matrices(
        "Figure 1",
        f"The plateau for {run.name} (we allow 15%).",
        str(printed[run.name]),
        [run],
        value=lambda r: r.plateau,
        holds=lambda r: abs(r.plateau / printed[r.name] - 1) <= 0.15,
        trend=lambda r: 0.5 < r.plateau / printed[r.name] < 2,
    )
    for run in known
]
quick = claims.over_matrices(
    "Figure 1",
    "The ratio nears its plateau early: the iteration is",
    "dozens",
    runs,
    value=lambda r: r.nears_plateau,
    holds=lambda r: r.nears_plateau < 100,
)
bounded = claims.over_matrices(
    "Figure 1",
    "The plateaus are upper bounds on ε.",
    "ε < 0.225 to 0.42",
    known,
    value=lambda r: f"ε = {epsilon[r.name]:.2f}",
    holds=lambda r: epsilon[r.name] < printed[r.name],
)
claims.record("figure_01", [*found, quick, bounded])
