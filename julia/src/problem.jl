"""
    Network(; base_mva, gs, bs, vmin, vmax, reference, from_bus, to_bus, r, x, b, tap, shift, limit,
            angle_min, angle_max)

Buses and branches in service, as MATPOWER defines them but with angles in radians. `reference`
holds one bus for each island. A limit that does not exist is infinite.
"""
Base.@kwdef struct Network
    base_mva::Float64
    gs::Vector{Float64}
    bs::Vector{Float64}
    vmin::Vector{Float64}
    vmax::Vector{Float64}
    reference::Vector{Int}
    from_bus::Vector{Int}
    to_bus::Vector{Int}
    r::Vector{Float64}
    x::Vector{Float64}
    b::Vector{Float64}
    tap::Vector{Float64}
    shift::Vector{Float64}
    limit::Vector{Float64}
    angle_min::Vector{Float64}
    angle_max::Vector{Float64}
end

buses(network::Network) = 1:length(network.gs)
branches(network::Network) = 1:length(network.r)

"The pairs `(low, high)` of buses that branches join, in order; `wr + j wi` is `V[low] V[high]'`."
bus_pairs(network::Network) = sort!(unique(minmax.(network.from_bus, network.to_bus)))

"""
One end of a branch. The power that enters there is `own * w[bus] + mutual * W`, where `W` is
`V[bus] V[far]'`, or `wr[pair] + j sign wi[pair]`: (3b) to (3e), with taps and shifts.
"""
struct BranchEnd
    branch::Int
    bus::Int
    far::Int
    pair::Int
    sign::Int
    own::ComplexF64
    mutual::ComplexF64
end

"All from ends, and then all to ends."
function branch_ends(network::Network)
    pair = Dict(ends => k for (k, ends) in enumerate(bus_pairs(network)))
    from, to = BranchEnd[], BranchEnd[]
    for l in branches(network)
        i, j = network.from_bus[l], network.to_bus[l]
        series = inv(complex(network.r[l], network.x[l]))
        charged = series + im * network.b[l] / 2
        ratio = network.tap[l] * cis(network.shift[l])
        k, sign = pair[minmax(i, j)], i < j ? 1 : -1
        push!(from, BranchEnd(l, i, j, k, sign, charged' / abs2(ratio), -series' / ratio))
        push!(to, BranchEnd(l, j, i, k, -sign, charged', -series' / ratio'))
    end
    return [from; to]
end

"""
    Structure(; network, model, active, reactive, coupling, curvature, linear_limit, flows, rating)

What stays the same between clearings. `model` is `:dc`, `:soc` or `:ac`. The operator picks the
*controls* `u`, such as offers' segments and reactive outputs, to

    minimise    Σ price u + Σₖ curvature[k, :] u^(k+1)
    subject to  lower ≤ u ≤ upper,  coupling_lower ≤ coupling u + flows f ≤ coupling_upper

while the network carries `active u − pd` MW and `reactive u − qd` MVAr from each bus. On `:soc`, a
`linear_limit` ε replaces each thermal limit by `±(p + ε q) ≤ S`.

`f` is the MW that enter each branch at its from end, and then the MW that `:dc` would make of each
branch's angles. The two halves differ on `:ac` alone.

`rating` is by branch: the control whose value is its thermal limit, or 0. The terms must keep that
control at or above `network.limit`. A price on it makes the limit soft.
"""
Base.@kwdef struct Structure
    network::Network
    model::Symbol
    active::SparseMatrixCSC{Float64,Int}
    reactive::SparseMatrixCSC{Float64,Int}
    coupling::SparseMatrixCSC{Float64,Int} = spzeros(0, size(active, 2))
    curvature::Matrix{Float64} = zeros(0, size(active, 2))
    linear_limit::Union{Nothing,Float64} = nothing
    flows::SparseMatrixCSC{Float64,Int} = spzeros(size(coupling, 1), 2length(branches(network)))
    rating::Vector{Int} = zeros(Int, length(branches(network)))
end

"""
    Terms(; price, lower, upper, pd, qd, coupling_lower, coupling_upper)

What may change between clearings; see [`Structure`](@ref). Bounds may be infinite, or equal.
"""
Base.@kwdef struct Terms
    price::Vector{Float64}
    lower::Vector{Float64}
    upper::Vector{Float64}
    pd::Vector{Float64}
    qd::Vector{Float64}
    coupling_lower::Vector{Float64} = Float64[]
    coupling_upper::Vector{Float64} = Float64[]
end

"""
One clearing. The arrays are empty unless `status` is `:optimal` or `:locally_optimal`.

`state` holds the angles on `:dc`; the angles and then the magnitudes on `:ac`; and `w`, `wr` and
`wi` on `:soc`. A limit's price is the cost saved by widening it, negative where its lower side
binds. `limit_price` is by branch end, and `angle_price` by branch, in \$/h per radian.
"""
Base.@kwdef struct Solution
    status::Symbol
    reason::String = ""
    controls::Vector{Float64} = Float64[]
    state::Vector{Float64} = Float64[]
    lmp::Vector{Float64} = Float64[]
    reactive_price::Vector{Float64} = Float64[]
    limit_price::Vector{Float64} = Float64[]
    angle_price::Vector{Float64} = Float64[]
    coupling_price::Vector{Float64} = Float64[]
end

is_solved(solution::Solution) = solution.status in (:optimal, :locally_optimal)

"""
    Bilevel(; structure, terms, control, cost, continues, segment, price, fixed_mw, fixed_profit,
            floor, ceiling, struck, ...)

The company's problem (1), on `:dc` or `:soc` with linear costs. It picks one *option* for each of
its *segments*, which price controls that run from zero.

  - By segment: whether it `continues` the unit of the one before.
  - By option: its `segment` and its `price`. A segment's options are adjacent and rising.
  - For each `control` of the company: its `cost`, and the segment that it is `priced_by`.
  - `fixed_mw`, by bus, is paid the nodal price too, and `fixed_profit` is added.
  - Only an objective above `floor` is sought, and the options picked must not all lie in one of the
    `struck` lists.
  - Any objective above `ceiling` counts as that, which keeps the first relaxations bounded.

Scenarios are islands of the one network, each with a `probability` and its own `fixed_profit`.
`control_scenario`, `bus_scenario` and `row_scenario` say whose profit each counts in; the last is
0 for a coupling row that holds rivals' controls. The objective is `1 − beta` times the mean profit,
plus `beta` times the mean of its worst `tail` of probability.
"""
Base.@kwdef struct Bilevel
    structure::Structure
    terms::Terms
    control::Vector{Int}
    cost::Vector{Float64}
    continues::Vector{Bool}
    segment::Vector{Int}
    price::Vector{Float64}
    fixed_mw::Vector{Float64} = zero(terms.pd)
    fixed_profit::Union{Float64,Vector{Float64}} = 0.0
    floor::Float64 = -Inf
    ceiling::Float64 = Inf
    struck::Vector{Vector{Int}} = Vector{Int}[]
    priced_by::Vector{Int} = collect(eachindex(control))
    probability::Vector{Float64} = [1.0]
    control_scenario::Vector{Int} = ones(Int, length(control))
    bus_scenario::Vector{Int} = ones(Int, length(terms.pd))
    row_scenario::Vector{Int} = zeros(Int, length(terms.coupling_lower))
    tail::Float64 = 1.0
    beta::Float64 = 0.0
end
