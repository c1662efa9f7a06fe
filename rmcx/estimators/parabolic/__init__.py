"""u_t = Σ D_ij ∂_ij u + b·∇u + c u + f, in any domain."""
