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
    balance::Vector{ConstraintRef}  # the same, or one that holds them all
    coupled::Vector{VariableRef}  # by coupling row
    held::Dict{Int,Any}  # the constraints of the limits that have been added
end

"""
The network and its balances, with no line limits yet and no terms. An `:ac` one that `is_quick`
has the balances of `derivatives.jl` in place of PowerModels' own.
"""
function Primal(model::Model, structure::Structure, cones::Symbol; is_quick::Bool = false)
    network, n = structure.network, length(buses(structure.network))
    physics, ends = add_physics!(model, structure, cones), branch_ends(network)
    cones == :scaled && structure.model == :soc && add_scaled_cones!(model, network, physics.state)
    controls = named!(@variable(model, [1:size(structure.active, 2)]), "", "control")

    # A unit's output is the sum of its segments, (1c), so those enter the balance themselves.
    injections = structure.model == :dc ? structure.active : [structure.active; structure.reactive]
    # Loads and coupling rows are variables, whose bounds every solver lets us change.
    load = @variable(model, [1:size(injections, 1)])
    injected = times(injections, controls) - load
    if is_quick && structure.model == :ac
        balance = ConstraintRef[add_quick_balances!(model, network, physics.state, injected)]
    else
        balance = add_balances!(physics.pm, network, injected)
        model[:active_balance] = named!(balance[1:n], "active_balance", "bus")  # (1g)
        model[:reactive_balance] = named!(balance[(n+1):end], "reactive_balance", "bus")  # (1h)
    end
    named!(load[1:n], "p_load", "bus")
    named!(load[(n+1):end], "q_load", "bus")
    rows = times(structure.coupling, controls)
    coupled = named!(@variable(model, [1:length(rows)]), "change", "coupling")
    drawn = [Any[] for _ in rows]
    for (row, k, weight) in zip(findnz(dropzeros(structure.flows))...)
        push!(drawn[row], -weight * weighed_flow(structure, physics, k))
    end
    model[:coupling] = map(rows - coupled, drawn) do row, flows
        return @constraint(model, less(row, flows) == 0)
    end
    named!(model[:coupling], "ramp", "coupling")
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

"Sets the loads, the ranges of the coupling rows, and the bounds: (1d), which imply (1e), and (1f)."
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
        if limit.kind == :apparent && limit.rating == 0 && primal.cones == :quadratic
            limit_price[limit.at] += 2limit.upper * price  # the row is in MVA squared
        elseif structure.model == :dc && limit.at > count
            limit_price[limit.at-count] -= price
        elseif is_thermal(limit)
            limit_price[limit.at] += price
        else
            angle_price[limit.at] += price * base
        end
    end
    nodal = Float64[-price for row in primal.balance for price in dual_of(solver, index(row))]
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
dual_of(solver, row::OracleIndex) = MOI.get(solver, MOI.LagrangeMultiplier(), row)
values_of(solver, x) = Float64[MOI.get(solver, MOI.VariablePrimal(), index(each)) for each in x]
