"""
The operator's problem in a JuMP model: (1b) to (1o) on `:ac`, and (3) on `:soc`.
`paper/dual.jl` faces this file.
"""
struct Primal
    model::Model
    structure::Structure
    cones::Symbol
    physics::Physics
    ends::Vector{BranchEnd}
    limits::Vector{LineLimit}
    controls::Vector{VariableRef}
    load::Vector{VariableRef}  # active by bus, and then reactive
    balance::Vector{ConstraintRef}  # the same
    coupled::Vector{VariableRef}  # by coupling row
    held::Dict{Int,Any}  # the constraints of the limits that have been added
end

"The network and its balances, with no line limits yet and no terms."
function Primal(model::Model, structure::Structure, cones::Symbol)
    network = structure.network
    physics, ends = add_physics!(model, structure, cones), branch_ends(network)
    cones == :scaled && structure.model == :soc && add_scaled_cones!(model, network, physics.state)
    controls = @variable(model, [1:size(structure.active, 2)], base_name = "control")
    ends_at = [Int[] for _ in buses(network)]
    foreach(k -> push!(ends_at[ends[k].bus], k), eachindex(ends))

    # Loads and coupling rows are variables, whose bounds every solver lets us change.
    load, balance = VariableRef[], ConstraintRef[]
    function add_balance!(name, injections, shunt, flows)
        demand = @variable(model, [1:length(shunt)], base_name = "load")
        injected = times(injections, controls) - demand
        model[name] = map(buses(network)) do i
            drawn = flows[ends_at[i]]
            iszero(shunt[i]) || push!(drawn, shunt[i] / network.base_mva * physics.w[i])
            return @constraint(model, less(injected[i], drawn) == 0, base_name = "$name[$i]")
        end
        append!(load, demand)
        return append!(balance, model[name])
    end
    add_balance!(:active_balance, structure.active, network.gs, physics.p)  # (1g)
    if structure.model != :dc
        add_balance!(:reactive_balance, structure.reactive, -network.bs, physics.q)  # (1h)
    end
    rows = times(structure.coupling, controls)
    coupled = @variable(model, [1:length(rows)], base_name = "coupled")
    drawn = [Any[] for _ in rows]
    for (row, k, weight) in zip(findnz(dropzeros(structure.flows))...)
        push!(drawn[row], -weight * weighed_flow(structure, physics, k))
    end
    model[:coupling] = map(rows - coupled, drawn) do row, flows
        return @constraint(model, less(row, flows) == 0)
    end
    parts = physics, ends, line_limits(structure), controls, load, balance, coupled
    return Primal(model, structure, cones, parts..., Dict())
end

"What column `k` of `structure.flows` weighs, in per unit."
function weighed_flow(structure::Structure, physics::Physics, k::Int)
    (; from_bus, to_bus, x, tap, shift) = structure.network
    l, angle = mod1(k, length(x)), physics.state
    (k == l || structure.model != :ac) && return physics.p[l]
    return (angle[from_bus[l]] - angle[to_bus[l]] - shift[l]) / (x[l] * tap[l])
end

weighted(x::Vector{VariableRef}, weights::Vector{Float64}) = AffExpr(0.0, map(=>, x, weights))

function times(matrix::SparseMatrixCSC, x::Vector{VariableRef})
    rows = [AffExpr() for _ in axes(matrix, 1)]
    for (i, j, weight) in zip(findnz(matrix)...)
        add_to_expression!(rows[i], weight, x[j])
    end
    return rows
end

function less(injected::AffExpr, drawn::Vector{Any})
    if all(term -> term isa Union{Float64,AffExpr}, drawn)
        return foldl((rest, term) -> add_to_expression!(rest, -1.0, term), drawn; init = injected)
    end
    return NonlinearExpr(:-, Any[injected, NonlinearExpr(:+, Any[0.0; drawn])])
end

function hold!(primal::Primal, k::Int)
    primal.held[k] = add_limit!(primal, primal.limits[k])
    return
end

hold_all!(primal::Primal) = foreach(k -> hold!(primal, k), eachindex(primal.limits))

"Sets the loads, the bounds (1d) to (1f), and the ranges of the coupling rows."
function set_bounds!(primal::Primal, terms::Terms)
    base = primal.structure.network.base_mva
    foreach((x, load) -> fix(x, load / base), primal.load, [terms.pd; terms.qd])
    set_range!.(primal.controls, terms.lower / base, terms.upper / base)
    set_range!.(primal.coupled, terms.coupling_lower / base, terms.coupling_upper / base)
    return
end

function set_range!(x::VariableRef, lower::Float64, upper::Float64)
    lower == upper && return fix(x, lower; force = true)
    is_fixed(x) && unfix(x)
    isfinite(lower) ? set_lower_bound(x, lower) : has_lower_bound(x) && delete_lower_bound(x)
    isfinite(upper) ? set_upper_bound(x, upper) : has_upper_bound(x) && delete_upper_bound(x)
    return
end

"The `cost` of (1b) and (3a), plus the curvature of exact cost curves."
function with_curvature(primal::Primal, cost::Union{AffExpr,QuadExpr})
    (; curvature, network) = primal.structure
    u, base = primal.controls, network.base_mva
    isempty(curvature) && return cost
    cost = convert(QuadExpr, cost)
    for j in findall(!iszero, curvature[1, :])
        add_to_expression!(cost, curvature[1, j] * base, u[j], u[j])
    end
    higher = [
        curvature[k, j] * base^k * NonlinearExpr(:^, Any[u[j], k + 1]) for
        k in 2:size(curvature, 1) for j in eachindex(u) if !iszero(curvature[k, j])
    ]
    return isempty(higher) ? cost : NonlinearExpr(:+, Any[cost; higher])
end

function read_solution(primal::Primal)
    (; model, structure) = primal
    network, solver = structure.network, backend(model)
    n, count, base = length(buses(network)), length(branches(network)), network.base_mva
    limit_price, angle_price = zeros(2count), zeros(count)
    for (k, row) in primal.held
        limit, multiplier = primal.limits[k], dual_of(solver, index(row))
        price::Float64 = multiplier isa Vector ? multiplier[1] : -multiplier
        if is_thermal(limit)
            limit_price[limit.at] += price
        else
            angle_price[limit.at] += price * base
        end
    end
    nodal = Float64[dual_of(solver, index(row)) for row in primal.balance]
    return Solution(;
        status = structure.model == :ac ? :locally_optimal : :optimal,
        controls = base * values_of(solver, primal.controls),
        state = values_of(solver, primal.physics.state),
        lmp = nodal[1:n],
        reactive_price = structure.model == :dc ? zeros(n) : nodal[(n+1):end],
        limit_price,
        angle_price,
        coupling_price = Float64[-dual_of(solver, index(row)) for row in model[:coupling]],
    )
end

# JuMP's `value` and `dual` check the model's status at every call, which costs more than the call.
dual_of(solver, row::MOI.ConstraintIndex) = MOI.get(solver, MOI.ConstraintDual(), row)
values_of(solver, x) = Float64[MOI.get(solver, MOI.VariablePrimal(), index(each)) for each in x]
