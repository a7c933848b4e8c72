# %% [markdown]
# # Does sketching pay? In operations
#
# The paper counts iterations. But an iteration on a dense $SA$ can cost far more than one on a sparse $A$, and the
# sketch has to be made first. The fair rival is LSQR on the original problem, stopped as soon as its residual is as
# small as the one that sketch-and-solve delivers.
#
# We count floating-point operations: forming $SA$, testing its rank, and the iterations until `Attainable` fires. The
# rival is told the residual to reach, which favours it. [Another notebook](sketching_time_on_request.ipynb) times the
# same contests.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "abtaha2", "lp_fit2d"]
rows_per_column = 2.0
noise = 1e-3

# %%
import matplotlib.pyplot as plt

from sketchls.workbook import claims, cost, style

contests = cost.contests(matrices, rows_per_column, noise, seed)
style.use()
fig, ax = plt.subplots(figsize=(8, 4))
cost.plot(ax, contests, [c.flops[1] / c.flops[0] for c in contests], "operations")
style.save(fig, "sketching_pays")

# %% [markdown]
# Right of the line, sketching wins. A missing mark is a sketch that lost rank.
#
# On the paper's sparse matrices, which have only three or four times more rows than columns, the Gaussian sketch and
# the SRHT lose heavily: they turn a few thousand nonzeros into a dense matrix. Sketching pays when $A$ is tall, so
# that $SA$ has far fewer entries than $A$.

# %%
gain = {(c.label, c.kind): c.flops[1] / c.flops[0] for c in contests}
papers = [c for c in contests if c.label.split()[0] in ("illc1033", "well1850", "photogrammetry")]
if rows_per_column == 2 and noise == 1e-3:
    assert all(gain[c.label, c.kind] < 0.1 for c in papers if c.kind != "sparse")
    assert gain[contests[-1].label, "sparse"] > 10
print(
    "Dense sketches of the paper's matrices lose by over 10 times, and a sparse sketch of a tall one wins by as much."
)

# %% tags=["nbval-ignore-output"]
best = {}
for c in sorted(papers, key=lambda c: gain[c.label, c.kind]):
    best[c.label] = c
claim = claims.over_matrices(
    "Section 5",
    "Sketching lowers the cost: plain LSQR's operations over those of the best sketch are",
    "far above 1",
    list(best.values()),
    value=lambda c: gain[c.label, c.kind],
    holds=lambda c: gain[c.label, c.kind] > 1,
)
claims.record("sketching_pays", [claim])
