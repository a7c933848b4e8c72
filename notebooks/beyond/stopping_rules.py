# %% [markdown]
# # Which rule stops at the right time?
#
# Iterating on a sketched problem can bring the residual $r_k = Ax_k - b$ no further than to $r_s$, that of the exact
# sketched solution $x_s$. A good rule stops soon after $\|r_k\|$ is close to $\|r_s\|$. Our yardstick is an *oracle*
# that knows $r_s$, and stops at the first $k$ from which $\|r_k\| \le 1.1\|r_s\|$ keeps holding.
#
# | rule | it stops when |
# |---|---|
# | tol = 1e-8 | the sketched problem's $\Vert A^Tr\Vert/(\Vert A\Vert\Vert r\Vert)$ is below $10^{-8}$: the traditional rule |
# | ratio ≤ ε | the original problem's ratio is below the distortion |
# | tol = 0.1ε | the sketched problem's ratio is below a tenth of the distortion (Remark 4.1) |
# | rule 1 | the original problem's ratio has changed by under 1% a step, over five steps |
# | rule 2 | $\Vert r_k\Vert$ has changed by under 1% a step, over five steps |
# | Attainable | the sketched error is small enough for the 10%: [our rule](../../docs/stopping.md) |
#
# The two rules that need a distortion get the computed $\epsilon_*$, since $\epsilon$ as drawn is mostly above 1 and
# would stop them at once.
#
# The grid crosses LSQR and LSMR, the three embeddings, $d = 2n$ and $4n$ (where that is below $m$), three norms of
# the noise in $b$, and five sketches. Its matrices are five real ones, and nine synthetic ones of $1000 \times 60$
# whose singular values are geometric, in three clusters, or on five steps. Attainable's constants were settled on
# other problems.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "abtaha2", "lp_fit2d"]
rows_per_column = 2.0  # The study takes this and its double.
noises = [1e-6, 1e-3, 1.0]

# %% tags=["nbval-ignore-output"]
import matplotlib.pyplot as plt
import numpy as np

from sketchls.workbook import claims, outputs, style
from sketchls.workbook import stopping_study as study
from sketchls.workbook.display import Table

runs, lost = study.outcomes(matrices, rows_per_column, noises, seed)
scope = f"There are {len(runs)} runs. Another {lost} sketches lost rank and are left out, since their x_s is not unique."
print(scope)
overall = study.summary(runs)
overall

# %% [markdown]
# The first column is the share of runs that end within 10% of $\|r_s\|$. Apart from the worst case, the others are
# medians. The solution error is $\|x_k - x_{ls}\|/\|x_s - x_{ls}\|$. The comparison with the oracle leaves out runs
# in which it needs under 10 iterations. The last column counts the products with the full $A$ that a rule needs.
#
# The plot has a point for each run in which the oracle needs 10 or more. A good rule has its points below the dotted
# line, and just right of the solid one.

# %%
style.use()
fig, axes = plt.subplots(2, 3, figsize=(10, 6.2), sharex=True, sharey=True)
for ax, rule in zip(axes.flat, runs[0].stops, strict=False):
    for real, colour, label in (False, "0.65", "synthetic or stand-in"), (True, "black", "real matrix"):
        part = [run for run in runs if run.real == real and run.oracle >= 10]
        late = [max(run.stops[rule].k, 0.5) / run.oracle for run in part]
        ax.loglog(
            late,
            [run.stops[rule].excess for run in part],
            ".",
            color=colour,
            ms=3,
            label=label,
            rasterized=True,
        )
    ax.axhline(1.1, color=style.PALETTE[1], ls=":")
    ax.axvline(1, color=style.PALETTE[1], lw=0.8)
    ax.set_title(rule)
fig.supxlabel("iterations / the oracle's iterations", size=10)
fig.supylabel(r"$\|r_k\| \,/\, \|r_s\|$ at the stop", size=10)
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2, markerscale=3)
style.save(fig, "stopping_rules")

# %% [markdown]
# The traditional rule is safe and late. The four rules of the paper are early, often by orders of magnitude in the
# residual. A rule must also hold on each matrix, and not only on average:

# %% tags=["nbval-ignore-output"]
groups = {
    label: [run for run in runs if run.label == label] for label in dict.fromkeys(run.label for run in runs)
}
shown = ["rule 1", "rule 2", study.OURS]
each = Table(
    ["matrix", "runs", *(f"{rule}: within" for rule in shown), "Attainable's k / oracle's"],
    [
        (
            label,
            len(part),
            *(f"{study.share_within(part, rule):.0%}" for rule in shown),
            study.lateness(part, study.OURS),
        )
        for label, part in groups.items()
    ],
)
each

# %% [markdown]
# Attainable is late where the noise is large or the problem is ill-conditioned. There the oracle stops long before
# the sketched problem is solved, because the remaining iterations only fit noise, which no rule can know in advance.
#
# ## Verdict
#
# Attainable keeps its promise in at least 97% of all runs and 90% on each matrix, for at most 1.3 times the oracle's
# iterations in the median. The paper's two rules keep it in fewer than three runs of four.

# %%
assert study.share_within(runs, study.OURS) >= 0.97
assert all(study.share_within(part, study.OURS) >= 0.9 for part in groups.values())
if noises == [1e-6, 1e-3, 1.0] and rows_per_column == 2:
    assert study.lateness(runs, study.OURS) <= 1.3
    assert all(study.share_within(runs, rule) < 0.75 for rule in ("rule 1", "rule 2"))
print("Attainable stops at the right time, and the plateau rules often do not.")

# %% tags=["nbval-ignore-output"]
real = [run for run in runs if run.real]
sections = [
    f"# Stopping rules\n\n{scope} The [notebook](../notebooks/beyond/stopping_rules.ipynb) explains each column."
]
sections += [f"## All runs\n\n{overall.markdown()}"]
sections += [f"## Real matrices only\n\n{study.summary(real).markdown()}"] if real else []
for noise in noises:
    sections += [
        f"## Noise of norm {noise:g}\n\n{study.summary([r for r in runs if r.noise == noise]).markdown()}"
    ]
outputs.write_text("figures/stopping.md", "\n\n".join([*sections, f"## By matrix\n\n{each.markdown()}\n"]))

found = []
for source, rule, solvers in [
    ("Section 4", "rule 1", ["lsmr"]),
    ("Section 4", "rule 2", ["lsqr"]),
    ("Section 4", "ratio ≤ ε", ["lsqr", "lsmr"]),
    ("Remark 4.1", "tol = 0.1ε", ["lsqr", "lsmr"]),
]:
    part = [run for run in real if run.solver in solvers]
    share, worst = (
        study.share_within(part, rule),
        max((run.stops[rule].excess for run in part), default=np.nan),
    )
    ours = f"within 1.1‖r_s‖ in {share:.0%} of {len(part)} runs on real matrices; at worst {worst:.2g}‖r_s‖"
    statement = f"Stopping {' or '.join(solvers).upper().replace(' OR ', ' or ')} by “{rule}” loses no attainable accuracy."
    found.append(
        claims.Claim(source, statement, "always", ours, claims.judge(share >= 0.9, testable=bool(part)))
    )
saving = np.median([run.oracle / max(1, run.stops[study.TRADITIONAL].k) for run in real] or np.nan)
found.append(
    claims.Claim(
        "Section 4",
        "The attainable accuracy comes long before the traditional rule fires.",
        "a very large saving",
        f"the oracle needs a median {saving:.0%} of its iterations on real matrices",
        claims.judge(saving < 0.1, saving < 0.9, testable=bool(real)),
    )
)
claims.record("stopping_rules", found)
