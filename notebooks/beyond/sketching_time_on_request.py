# %% [markdown]
# # Does sketching pay? In time
#
# These are the contests of [the notebook that counts operations](sketching_pays.ipynb), on the clock. Each side runs
# three times, alternately and on one thread, and its best time counts. Times differ from run to run, so this notebook
# is redone only on request: `./run sketching_time_on_request`.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "abtaha2", "lp_fit2d"]
rows_per_column = 2.0
noise = 1e-3

# %%
import matplotlib.pyplot as plt

from sketchls.workbook import cost, outputs, style
from sketchls.workbook.display import Table

contests = cost.contests(matrices, rows_per_column, noise, seed)
seconds = [contest.seconds() for contest in contests]
style.use()
fig, ax = plt.subplots(figsize=(8, 4))
cost.plot(ax, contests, [theirs / ours for ours, theirs in seconds], "time")
style.save(fig, "sketching_time")

# %% tags=["nbval-ignore-output"]
table = Table(
    ["matrix", "sketch", "sketched, ms", "plain LSQR, ms", "gain in time", "gain in operations"],
    [
        (c.label, c.kind, 1e3 * a, 1e3 * b, b / a, c.flops[1] / c.flops[0])
        for c, (a, b) in zip(contests, seconds, strict=True)
    ],
)
link = "[The notebook](../notebooks/beyond/sketching_time_on_request.ipynb) gives the method."
outputs.write_text("figures/stopping_time.md", f"# Does sketching pay?\n\n{link}\n\n{table.markdown()}\n")
table

# %% [markdown]
# Dense products and factorisations run faster for each operation than sparse ones, so the two measures differ.
# The pattern is the same: sketching can pay for tall matrices, and does not for the paper's.
