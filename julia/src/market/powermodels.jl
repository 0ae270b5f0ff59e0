# The network's voltages, flows and balances, from PowerModels.
#
# Its data checks are not run, since they narrow angle limits and turn branches round. Its bounds on
# `wr` and `wi` and its cuts are left out, so that `:soc` is exactly the paper's relaxation.

"The variables of a network model, and the flows as expressions of them, by branch end."
struct Physics
    pm::PM.AbstractPowerModel
    state::Vector{VariableRef}
    p::Vector{Any}
    q::Vector{Any}
end

function powermodels_data(network::Network)
    bus(i) = Dict{String,Any}(
        "index" => i,
        "bus_type" => 1,
        "vmin" => network.vmin[i],
        "vmax" => network.vmax[i],
    )
    branch(l) = Dict{String,Any}(
        "index" => l,
        "br_status" => 1,
        "f_bus" => network.from_bus[l],
        "t_bus" => network.to_bus[l],
        "br_r" => network.r[l],
        "br_x" => network.x[l],
        "g_fr" => 0.0,
        "g_to" => 0.0,
        "b_fr" => network.b[l] / 2,
        "b_to" => network.b[l] / 2,
        "tap" => network.tap[l],
        "shift" => network.shift[l],
        "angmin" => network.angle_min[l],
        "angmax" => network.angle_max[l],
    )
    data = Dict{String,Any}(
        "per_unit" => true,
        "baseMVA" => network.base_mva,
        "bus" => Dict{String,Any}(string(i) => bus(i) for i in buses(network)),
        "branch" => Dict{String,Any}(string(l) => branch(l) for l in branches(network)),
    )
    for table in ("gen", "load", "shunt", "storage", "switch", "dcline")
        data[table] = Dict{String,Any}()
    end
    return data
end

function powermodels_form(model::Symbol, cones::Symbol)
    model == :dc && return PM.DCMPPowerModel  # MATPOWER's convention
    model == :ac && return PM.ACPPowerModel
    model == :soc && return cones == :quadratic ? PM.SOCWRPowerModel : PM.SOCWRConicPowerModel
    throw(ArgumentError("there is no model $model; choose from dc, soc, ac"))
end

"""
    add_physics!(model, structure, cones)

`cones` says how (3i) is written: as `:quadratic` rows, as `:conic` ones, or `:scaled`, which leaves
it to [`add_scaled_cones!`](@ref).
"""
function add_physics!(model::Model, structure::Structure, cones::Symbol)
    network, form = structure.network, powermodels_form(structure.model, cones)
    data, setting = powermodels_data(network), Dict("output" => Dict("duals" => true))
    pm = PM.instantiate_model(data, form, Returns(nothing); jump_model = model, setting)
    state = if structure.model == :soc
        add_lifted_voltages!(pm, network, cones)
    else
        add_polar_voltages!(pm, network, structure.model)
    end
    for l in branches(network)
        PM.expression_branch_power_ohms_yt_from(pm, l)  # (1i), (1k); (3b), (3d)
        PM.expression_branch_power_ohms_yt_to(pm, l)  # (1j), (1l); (3c), (3e)
    end
    arcs = arc_of.(branch_ends(network))
    p = Any[PM.var(pm, :p, arc) for arc in arcs]
    q = structure.model == :dc ? Any[] : Any[PM.var(pm, :q, arc) for arc in arcs]
    return Physics(pm, state, p, q)
end

arc_of(e::BranchEnd) = (e.branch, e.bus, e.far)

"""
PowerModels' own (1g), and (1h) but on `:dc`, by bus. It is given one generator at each, whose
outputs are the expressions `injected`. A row's dual is the negative of its price.
"""
function add_balances!(pm, network::Network, injected::Vector{AffExpr})
    n, arcs = length(buses(network)), [NTuple{3,Int}[] for _ in buses(network)]
    foreach(e -> push!(arcs[e.bus], arc_of(e)), branch_ends(network))
    PM.var(pm)[:pg], PM.var(pm)[:qg] = Dict(pairs(injected[1:n])), Dict(pairs(injected[(n+1):end]))
    shunt(mw) = iszero(mw) ? Dict{Int,Float64}() : Dict(1 => mw / network.base_mva)
    for i in buses(network)
        devices = arcs[i], Int[], Int[], [i], Int[], shunt(0.0), shunt(0.0)
        shunts = shunt(network.gs[i]), shunt(network.bs[i])
        PM.constraint_power_balance(pm, PM.nw_id_default, i, devices..., shunts...)
    end
    kinds = (:lam_kcl_r, :lam_kcl_i)[1:(length(injected)÷n)]
    return ConstraintRef[PM.sol(pm, PM.nw_id_default, :bus, i)[k] for k in kinds for i in 1:n]
end

"Names them `prefix[kind 1]` and so on, in a model that keeps names."
function named!(parts, prefix::String, kind::String, numbers = 1:length(parts))
    for (part, number) in zip(parts, numbers)
        set_string_names_on_creation(owner_model(part)) && set_name(part, "$prefix[$kind $number]")
    end
    return parts
end

function add_polar_voltages!(pm, network::Network, model::Symbol)
    PM.variable_bus_voltage(pm; report = false)  # with (1m)
    angle = VariableRef[PM.var(pm, :va, i) for i in buses(network)]
    zeroed = [PM.constraint_theta_ref(pm, i) for i in network.reference]
    named!(zeroed, "reference", "bus", network.reference)
    named!(angle, "theta", "bus")
    model == :dc && return angle
    magnitude = VariableRef[PM.var(pm, :vm, i) for i in buses(network)]
    return [angle; magnitude]
end

function add_lifted_voltages!(pm, network::Network, cones::Symbol)
    # PowerModels would give branches that run opposite ways a cone each. Here they share one.
    pairs = bus_pairs(network)
    PM.ref(pm)[:buspairs] = Dict(pair => Dict{String,Any}() for pair in pairs)
    PM.variable_bus_voltage_magnitude_sqr(pm; report = false)  # with (3f)
    PM.variable_buspair_voltage_product(pm; bounded = false, report = false)  # (2)
    cones == :scaled || PM.constraint_model_voltage(pm)  # (3i)
    w = VariableRef[PM.var(pm, :w, i) for i in buses(network)]
    wr = VariableRef[PM.var(pm, :wr, pair) for pair in pairs]
    wi = VariableRef[PM.var(pm, :wi, pair) for pair in pairs]
    both_ways = [pairs; reverse.(pairs)]
    PM.var(pm)[:wr] = Dict(zip(both_ways, [wr; wr]))  # (3g)
    PM.var(pm)[:wi] = Dict(zip(both_ways, [1.0 .* wi; -1.0 .* wi]))  # (3h)
    return [named!(w, "c", "bus"); named!(wr, "c", "pair"); named!(wi, "s", "pair")]
end

"`w`, `wr` and `wi`, out of the state of a `:soc` market."
function lifted(state::Vector, network::Network)
    n = length(buses(network))
    pairs = (length(state) - n) ÷ 2
    return @views state[1:n], state[(n+1):(n+pairs)], state[(n+pairs+1):end]
end

"By bus pair: the size of the admittance between them, up to a cap."
function stiffness(network::Network)
    total = zeros(length(bus_pairs(network)))
    for e in branch_ends(network)
        total[e.pair] += 0.5 / hypot(network.r[e.branch], network.x[e.branch])
    end
    return min.(total, 100.0)
end

"""
The cone (3i), `‖(wr, wi, d)‖ ≤ m` with `m` and `d` half the sum and difference of the two `w`, on
axes that are in units of power. The set is the same, but in (3i) losses are a difference of nearly
equal terms, which a mixed-integer solver's tolerance swallows.
"""
function scaled_cone(k::Float64, w_low, w_high, wr, wi)
    m, d = (w_low + w_high) / 2, (w_low - w_high) / 2
    return [(m + wr) / 4 + k^2 * (m - wr), (m + wr) / 4 - k^2 * (m - wr), k * wi, k * d]
end

"Adds `voltage_product` (3i), as [`scaled_cone`](@ref) writes it."
function add_scaled_cones!(model::Model, network::Network, state::Vector{VariableRef})
    w, wr, wi = lifted(state, network)
    pairs, k = bus_pairs(network), stiffness(network)
    model[:voltage_product] = map(enumerate(pairs)) do (n, (i, j))
        entries = scaled_cone(k[n], w[i], w[j], wr[n], wi[n])
        return add_cone!(model, entries, "voltage_product[pair $n]")
    end
    return
end

"`‖entries[2:end]‖ ≤ entries[1]`, on variables of its own, as mixed-integer solvers want it."
function add_cone!(model::Model, entries::Vector{AffExpr}, name::String)
    cone = cone_variables!(model, length(entries), name)
    named!(@constraint(model, cone .== entries), "sets_$name", "axis")
    return cone
end

function cone_variables!(model::Model, size::Int, name::String)
    cone = named!(@variable(model, [1:size]), name, "axis")
    @constraint(model, cone in SecondOrderCone(), base_name = name)
    return cone
end
