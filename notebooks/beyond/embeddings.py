# %% [markdown]
# # How good are the three embeddings?
#
# Section 2 of the paper quotes how many rows $d$ each embedding needs for a distortion $\epsilon$ on a subspace of
# dimension $n$: of order $n/\epsilon^2$ for the Gaussian, $(n + \log m)\log n/\epsilon^2$ for the SRHT, and
# $n^2/\epsilon^2$ for the sparse one. All three say that $\epsilon$ falls like $1/\sqrt d$. For the Gaussian there is
# also an exact limit, $\epsilon = (1+\sqrt{n/d})^2 - 1$, which is below 1 only when $d > 5.83n$.

# %% tags=["parameters"]
seed = 0
matrices = ["illc1033", "well1850", "photogrammetry", "lp_fit2d"]
rows_per_column = 2.0  # The smallest d/n.
noise = 1e-3

# %% [markdown]
# ## Distortion against d
#
# We measure $\epsilon$ on two subspaces of dimension 32 in $\mathbb R^{8192}$. One is random, so that every row
# matters equally little. The other is *coherent*: it is spanned by 32 coordinate axes, and each of those rows is
# indispensable.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse

import sketchls as sk
from sketchls.workbook import claims, problems, style, survey, synthetic
from sketchls.workbook.display import Table
from sketchls.workbook.matrices import load

m, n, sizes = 8192, 32, 32 * 2 ** np.arange(1, 7)
draws = range(survey.SEEDS * seed, survey.SEEDS * (seed + 1))
axes_of = np.random.default_rng(seed).choice(m, n, replace=False)
spaces = {
    "random": synthetic.matrix(m, n, 1.0, seed=seed),
    "coherent": scipy.sparse.eye_array(m, format="csc")[:, axes_of],
}
law = (1 + np.sqrt(n / sizes)) ** 2 - 1

style.use()
fig, axes = plt.subplots(1, 3, figsize=(10, 3.8), sharey=True)
median = {}
for ax, kind in zip(axes, style.EMBEDDING_NAMES, strict=True):
    for (space, Q), colour in zip(spaces.items(), ("black", "0.6"), strict=True):
        samples = [
            [sk.distortion(problems.draw_sketch(kind, d, m, k), Q).epsilon for k in draws] for d in sizes
        ]
        style.band(ax, sizes / n, samples, color=colour, label=f"{space} subspace")
        median[kind, space] = np.median(samples, axis=1)
    ax.plot(sizes / n, law, ":", color=style.PALETTE[1], lw=2, label="Gaussian limit")
    ax.set(xscale="log", yscale="log", xlabel="$d/n$", title=style.EMBEDDING_NAMES[kind], ylim=(0.1, 4))
    ax.set_xticks(sizes // n, sizes // n)
    ax.set_xticks([], minor=True)
axes[0].set_ylabel(r"$\epsilon$")
style.plain_log_ticks(axes[0])
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
style.save(fig, "embeddings")

# %% [markdown]
# On the random subspace all three follow the Gaussian limit. On the coherent one the sparse embedding is all or
# nothing: exact if the 32 rows land apart, and of distortion at least 1 if any two collide. So its curve leaves the
# plot near $d = n^2$, which is where its rate comes from.

# %% tags=["nbval-ignore-output"]
gain = {
    kind: (median[kind, "random"][2] / median[kind, "random"][-1]) ** (1 / 3)
    for kind in style.EMBEDDING_NAMES
}
Table(["embedding", "fall of ε for each doubling of d, from 8n to 64n"], gain.items())

# %%
assert all(1.3 < value < 1.7 for value in gain.values())
assert all(np.allclose(median[kind, "random"], law, rtol=0.25) for kind in gain)
assert median["sparse", "coherent"][2] >= 1 > median["gaussian", "coherent"][2]
print("ε falls by about √2 for each doubling, except for the sparse embedding on a coherent subspace.")

# %% [markdown]
# ## When the sparse embedding loses rank
#
# A row has *leverage* 1 if its coordinate axis lies in the range of $A$. If two such rows land in the same row of
# $SA$, a combination of their axes is mapped to zero, and the rank drops. With $c$ such rows this is the birthday
# problem, of probability about $1 - e^{-c(c-1)/2d}$. Other small groups of rows can fail in the same way, so that is a
# lower bound. We count the losses in the trials of [Lemma 3.1](../theorems/lemma_3_01_residual_size.ipynb).

# %% tags=["nbval-ignore-output"]
trials = survey.trials(matrices, rows_per_column, noise, seed)
lines, unexplained = [], 0
for name in matrices:
    A = load(name).A
    vital = np.flatnonzero((np.linalg.qr(A.toarray())[0] ** 2).sum(axis=1) > 1 - 1e-10)
    first = [t for t in trials if t.name == name and t.d == round(rows_per_column * t.n)]
    sparse = [t for t in first if t.kind == "sparse"]
    collided = 0
    for t in sparse:
        S = problems.draw_sketch("sparse", t.d, A.shape[0], t.seed)
        landing = (S @ scipy.sparse.eye_array(A.shape[0], format="csc")).indices[vital]
        collided += (collision := len(set(landing)) < len(vital))
        unexplained += collision and t.seen.distortion.sigma_min > 0
    odds = 1 - np.exp(-len(vital) * (len(vital) - 1) / (2 * first[0].d))
    lost = [
        sum(t.seen.distortion.sigma_min == 0 for t in first if t.kind == kind)
        for kind in style.EMBEDDING_NAMES
    ]
    lines.append((first[0].label, len(vital), odds * len(sparse), collided, *lost[::-1]))
header = [
    "matrix",
    "rows of leverage 1",
    "collisions expected in 20",
    "seen",
    "rank lost: sparse",
    "SRHT",
    "Gaussian",
]
Table(header, lines)

# %%
assert unexplained == 0 and all(line[-1] == 0 for line in lines)
print("Every collision costs the rank, and a Gaussian sketch never loses it.")

# %% [markdown]
# ## Verdict
#
# The rates hold. Two statements of Section 2 need care. No $S$ with $d < m$ can preserve *all* of $\mathbb R^m$, as
# the guarantee is printed, since it has a null space. And a sparse sketch must read every nonzero of $A$, so its cost
# is not of order $dn$ when $A$ is tall.

# %% tags=["nbval-ignore-output"]
S = sk.gaussian(20, 40, rng=seed)
null_vector = np.linalg.svd(S @ np.eye(40))[2][-1]
kept = np.linalg.norm(S @ null_vector)
touched = np.count_nonzero(problems.draw_sketch("sparse", 2 * n, m, seed).T @ np.ones(2 * n)) * n
found = [
    claims.Claim(
        "Section 2",
        f"Doubling d lowers ε by √2 for the {style.EMBEDDING_NAMES[kind]} embedding (we allow 15%).",
        "1.41",
        f"{value:.2f}",
        claims.judge(abs(value / 2**0.5 - 1) <= 0.15, value > 1),
    )
    for kind, value in gain.items()
] + [
    claims.Claim(
        "Section 2",
        "The sparse embedding needs d of order n²: on a coherent subspace at d = 8n, its ε is",
        "at least 1",
        f"{median['sparse', 'coherent'][2]:.2f}, against {median['gaussian', 'coherent'][2]:.2f} for the Gaussian",
        claims.judge(median["sparse", "coherent"][2] >= 1),
    ),
    claims.Claim(
        "Section 2",
        "The guarantee holds for every vector of ℝᵐ.",
        "‖Sx‖² ≥ (1−ε)‖x‖²",
        f"‖Sx‖ = {kept:.6f} for a unit null vector",
        claims.judge(kept > 1e-6),
    ),
    claims.Claim(
        "Section 2",
        "The sparse embedding of a dense A costs of order dn.",
        f"dn = {2 * n * n}",
        f"{touched} additions, which is nnz(A)",
        claims.judge(touched < 10 * 2 * n * n),
    ),
]
claims.record("embeddings", found)
