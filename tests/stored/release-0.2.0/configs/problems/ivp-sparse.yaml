# ivp: one unknown of a sparse system from a file; the cost does not depend on its size
kind: ivp
A: ring.mtx             # or .npz from scipy.sparse.save_npz, or .csv; relative to this file
f: 1                    # one expression serves every row; a list or a file works too
y0: 0                   # likewise
at: [0.5, 1, 2]
components: [17]        # counted from 0
tol: 2e-3
method: adjoint         # walks on the indices
exact: (1 - exp(-2.5*t)) / 2.5      # every row of A sums to -2.5
