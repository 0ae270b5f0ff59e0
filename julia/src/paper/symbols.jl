"""
Where the paper's symbols are in this package. Each of its equations is marked, by its own number,
at the line that holds it or stands for it: search `src/` for "(4j)".

| paper | here |
|:--|:--|
| 𝒩, ℒ, BP | `buses`, `branches`, `bus_pairs` |
| ℱ, 𝒯, ℒℱ, ℒ𝒯, BPℱ, BP𝒯 | `branch_ends`: each has its `bus`, the `far` one and their `pair` |
| 𝒢, 𝒮_g; 𝒢_i, ℐ_g | the controls; `Structure.active` and `reactive` |
| 𝒢_B; 𝒢_−B | `Bilevel.control`; all other controls |
| C_g^s | `Bilevel.cost` for the company, and `Terms.price` for rivals |
| α_c C_g^s; C′_g^s | `Bilevel.price`; `offer` |
| g_l, b_l, b_l^sh | `Network.r`, `x` and `b`, as `BranchEnd.own` and `mutual` |
| V̲_i, V̄_i; S̄_l; ε_l | `Network.vmin`, `vmax`; `limit`; `Structure.linear_limit` |
| p̄_g^s, q̲_g, q̄_g | `Terms.lower` and `upper` |
| p̲_g; p̄_g | `Bilevel.fixed_mw`, which is netted out of the load; p̲_g + Σ p̄_g^s |
| p_i^d, q_i^d | `Terms.pd`, `qd` |
| p_g^s, q_g; p_g | `Primal.controls`; p̲_g + Σ p_g^s |
| V_i, θ_i, θ_ij; e_i, f_i | `Physics.state` on `:ac`, which is polar; V cos θ, V sin θ |
| c_ii, c_ij, s_ij | `w`, `wr`, `wi` |
| p_l^s, q_l^s, S_ij; p_l^r, q_l^r | `Physics.p` and `q` at the from end; their negatives at the to end |
| I_g^{c,s}; φ_g^{c,s}; ψ_g^{c,s} | `picked`; `sold`; the segment's other `sold` |
| ϱ_g | `profit` |
| λ_i^p, λ_i^q; λ_g | `lmp`, `reactive_price`; `effective_price` |
| μ^ps, μ^q; μ^p | `bounds` in `add_dual!`; zero, since (1d) implies (1e) |
| μ_v; μ_l^s, μ_l^r | in `add_voltage_equations!`; in `add_limit_multiplier!` |
| λ_l^{s,p}, λ_l^{s,q}; λ_l^{r,p}, λ_l^{r,q} | `Pulls.p` and `q` at the from end; their negatives at the to end |
| λ_bp^c, λ_bp^s | none: a pair has one `wr` and one `wi` |
| μ_bp^c, μ_bp^s, μ_bp^cc, λ_bp^cone | `μᶜ`, `μˢ`, `μᶜᶜ`, `λᶜᵒⁿᵉ` |
"""
const SYMBOLS = nothing
