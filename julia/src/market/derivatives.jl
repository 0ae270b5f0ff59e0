# The balances (1g) and (1h) on `:ac` with their derivatives written out, for warm clearings only.
# JuMP would spend more time differentiating PowerModels' rows than Ipopt spends solving them.

"""
`x` holds the angles, the magnitudes, and then whatever `linear` weighs. Rows are active by bus, and
then reactive. A derivative is a sum of terms, each of which has a slot among the distinct entries.
"""
struct Balances
    ends::Vector{BranchEnd}
    own::Vector{ComplexF64}  # by bus: the power that it draws, over its squared voltage
    linear::Vector{Tuple{Int,Int,Float64}}
end

"The two magnitudes, and the power `mutual V[bus] V[far]'` over their product."
function across(e::BranchEnd, x, n::Int)
    return x[n+e.bus], x[n+e.far], e.mutual * cis(x[e.bus] - x[e.far])
end

function balance_values!(rows, balances::Balances, x)
    n = length(balances.own)
    for (i, own) in enumerate(balances.own)
        rows[i], rows[n+i] = reim(own * x[n+i]^2)
    end
    for e in balances.ends
        power = prod(across(e, x, n))
        rows[e.bus] += real(power)
        rows[n+e.bus] += imag(power)
    end
    for (row, column, weight) in balances.linear
        rows[row] += weight * x[column]
    end
    return
end

function jacobian_terms(term::F, balances::Balances, x) where {F}
    n = length(balances.own)
    both(i, column, slope) = (term(i, column, real(slope)); term(n + i, column, imag(slope)))
    for (i, own) in enumerate(balances.own)
        both(i, n + i, 2own * x[n+i])
    end
    for e in balances.ends
        near, far, unit = across(e, x, n)
        both(e.bus, e.bus, im * near * far * unit)
        both(e.bus, e.far, -im * near * far * unit)
        both(e.bus, n + e.bus, far * unit)
        both(e.bus, n + e.far, near * unit)
    end
    return foreach(entry -> term(entry...), balances.linear)
end

"Of the rows weighed by `μ`, on one side of the diagonal."
function hessian_terms(term::F, balances::Balances, x, μ) where {F}
    n = length(balances.own)
    upper(i, j, value) = term(minmax(i, j)..., value)
    for (i, own) in enumerate(balances.own)
        upper(n + i, n + i, 2real(own * complex(μ[i], -μ[n+i])))
    end
    for e in balances.ends
        (near, far, unit), i, j = across(e, x, n), e.bus, e.far
        a, b = reim(unit * complex(μ[i], -μ[n+i]))
        upper(i, i, -a * near * far)
        upper(j, j, -a * near * far)
        upper(i, j, a * near * far)
        upper(i, n + i, -b * far)
        upper(i, n + j, -b * near)
        upper(j, n + i, b * far)
        upper(j, n + j, b * near)
        upper(n + i, n + j, a)
    end
    return
end

"The distinct entries of `terms`, and a function that fills in their values."
function gathered(terms::F, balances::Balances, point...) where {F}
    places = Tuple{Int,Int}[]
    terms((i, j, _) -> push!(places, (i, j)), balances, point...)
    entries = unique(places)
    slot = Dict(place => k for (k, place) in enumerate(entries))
    slots = [slot[place] for place in places]
    function fill_in!(values, at...)
        count = Ref(0)
        fill!(values, 0.0)
        return terms((_, _, value) -> values[slots[count[]+=1]] += value, balances, at...)
    end
    return entries, fill_in!
end

"One constraint that stands for PowerModels' balances. `injected` is by row."
function add_quick_balances!(model::Model, network::Network, state, injected::Vector{AffExpr})
    ends, own = branch_ends(network), complex.(network.gs, -network.bs) / network.base_mva
    foreach(e -> own[e.bus] += e.own, ends)
    x = unique(VariableRef[state; [u for row in injected for u in keys(row.terms)]])
    column = Dict(u => k for (k, u) in enumerate(x))
    linear = [(i, column[u], -a) for (i, row) in enumerate(injected) for (u, a) in row.terms]
    balances, point, sides = Balances(ends, own, linear), ones(length(x)), zeros(length(injected))
    jacobian_structure, eval_jacobian = gathered(jacobian_terms, balances, point)
    hessian_lagrangian_structure, eval_hessian_lagrangian =
        gathered(hessian_terms, balances, point, sides)
    oracle = MOI.VectorNonlinearOracle(;
        dimension = length(x),
        l = sides,
        u = sides,
        eval_f = (rows, at) -> balance_values!(rows, balances, at),
        jacobian_structure,
        eval_jacobian,
        hessian_lagrangian_structure,
        eval_hessian_lagrangian,
    )
    return @constraint(model, x in oracle)
end

const OracleIndex = MOI.ConstraintIndex{MOI.VectorOfVariables,MOI.VectorNonlinearOracle{Float64}}
