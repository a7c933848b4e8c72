# %% [markdown]
# # Table 1: the test matrices
#
# The paper's experiments use six sparse matrices of the SuiteSparse collection. Here we measure the rows $m$, the
# columns $n$, the nonzeros and the condition number $\kappa(A) = \sigma_{\max}/\sigma_{\min}$ of each, and set them
# beside the printed values.
#
# Where a matrix is not at hand, a seeded model of the same kind of problem takes its place. It is marked
# "(stand-in)" in every legend and table, and no verdict rests on it.

# %% tags=["parameters"]
matrices = ["illc1033", "well1850", "photogrammetry", "photogrammetry2", "Kemelmacher", "mesh_deform"]

# %% tags=["nbval-ignore-output"]
from sketchls.workbook import claims, outputs, registry
from sketchls.workbook.display import Table
from sketchls.workbook.matrices import load

pairs = [(load(name), registry.entry(name)) for name in matrices]
table = Table(
    ["matrix", "m", "n", "nnz", "nnz, printed", "κ(A)", "κ(A), printed"],
    [
        (M.label, *M.A.shape, M.A.nnz, e.nnz, f"{M.condition:.4e}", e.condition and f"{e.condition:.4e}")
        for M, e in pairs
    ],
)
outputs.write_text("figures/table_1.md", f"# Table 1: the test matrices\n\n{table.markdown()}\n")
table

# %% [markdown]
# A real matrix must agree with the paper to the printed digits. A stand-in must have the same shape, and come
# within a factor of 2 in the other two numbers. Zeros that a file stores are not counted.


# %%
def agrees(M, e):
    return M.A.nnz == e.nnz and abs(M.condition / e.condition - 1) < 1e-3


listed = [(M, e) for M, e in pairs if e.shape and e.nnz and e.condition]  # An added matrix may lack them.
for M, e in listed:
    assert M.A.shape == e.shape
    assert agrees(M, e) if M.real else 0.5 < M.A.nnz / e.nnz < 2 and 0.5 < M.condition / e.condition < 2
print("Every real matrix matches its entry, and every stand-in is within a factor of 2.")

# %% tags=["nbval-ignore-output"]
claims.record(
    "table_1",
    [
        claims.Claim(
            "Table 1",
            f"The nonzeros and condition number of {M.name}.",
            f"{e.nnz}; {e.condition:.5g}",
            f"{M.A.nnz}; {M.condition:.5g}" + " (stand-in)" * (not M.real),
            claims.judge(agrees(M, e), testable=M.real),
        )
        for M, e in listed
        if e.in_paper
    ],
)
