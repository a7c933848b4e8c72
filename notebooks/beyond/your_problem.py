# %% [markdown]
# # Your own problem
#
# This notebook runs the paper's bounds, plots and stopping rules on your files. Name them in the next cell, or from
# a shell:
#
#     ./run your_problem A=data.csv b=target.txt sketch=srht rows_per_column=8
#
# Any [file that the library reads](../../docs/own-problem.md) will do, and a relative path starts at the workbook's
# folder. Without `b`, the right-hand side is the file's own, or its column `target`. With no file at all, the
# notebook fits a polynomial to noisy data.

# %% tags=["parameters"]
A = ""
b = ""
target = ""
sketch = "gaussian"
rows_per_column = 8.0
seed = 0

# %% tags=["nbval-ignore-output"]
import numpy as np

import sketchls as sk
from sketchls.workbook import convergence, outputs, problems, style
from sketchls.workbook import convergence_plots as plots
from sketchls.workbook.display import Table

if A:
    read = sk.read_problem(outputs.stored(A), outputs.stored(b) if b else None, target=target or None)
    if read.b is None:
        raise ValueError(f"{A} holds no right-hand side; set the parameter b or target")
    matrix, rhs = read.A, read.b
else:
    points = np.linspace(-1, 1, 5000)
    matrix = np.vander(points, 12)
    rhs = np.sin(4 * points) + 0.01 * np.random.default_rng(seed).standard_normal(len(points))
m, n = matrix.shape
S = problems.draw_sketch(sketch, max(n, min(m, round(rows_per_column * n))), m, seed)
exact = sk.lstsq(matrix, rhs, rng=seed)
print(f"A is {m} × {n}, and the least residual norm is {exact.residual_norm:.6g}. S is a {S}.")

# %% [markdown]
# ## The bounds
#
# Each bound is checked for $S$ as drawn, with its distortion $\epsilon$, and for its best multiple, which has the same
# solution $x_s$ and the distortion $\epsilon_*$. A ratio near 1 means that the bound is tight on your problem.

# %% tags=["nbval-ignore-output"]
report = sk.audit(matrix, rhs, S)
report

# %% [markdown]
# ## The iterations
#
# Both solvers run on the sketched problem, and are measured on yours. A rule is safe if its mark lies on the final
# plateau of the right panel.

# %%
runs = convergence.both_solvers(matrix, rhs, exact.x, S)
style.save(plots.own_problem(runs, "Your problem"), "your_problem")

# %% tags=["nbval-ignore-output"]
Table(
    ["rule", *(f"{run.label}: {what}" for run in runs for what in ("k", "‖r_k‖/‖r_s‖"))],
    [
        (rule, *(value for run in runs for value in (run.stops[rule], run.excess(rule))))
        for rule in convergence.RULES
    ],
)

# %%
assert not report.violations
print("No bound is violated.")
