# Thermal and angle limits, one at a time, so that a market can hold only those that matter.

"""
One limit on a branch, in per unit or radians. `at` is the branch end, and `kind` is one of

  - `:apparent`: `‖(p, q)‖ ≤ upper`;
  - `:linear`: `lower ≤ p + ε q ≤ upper`, which is (1n) and (1o); on `:dc`, `p ≤ upper`;
  - `:angle`: `lower ≤ θ[from] − θ[to] ≤ upper`;
  - `:half_plane`: the same on `:soc`, with only one side finite.

Where `rating` is a control, its value takes the place of `upper` and `-lower`, which are then the
least that it can be. A `:linear` limit of that sort has only one side finite.
"""
struct LineLimit
    kind::Symbol
    at::Int
    lower::Float64
    upper::Float64
    rating::Int
end

LineLimit(kind, at, lower, upper) = LineLimit(kind, at, lower, upper, 0)

function line_limits(structure::Structure)
    (; network, model) = structure
    limits, count = LineLimit[], length(branches(network))
    is_linear = model == :dc || (model == :soc && structure.linear_limit !== nothing)
    thermal = is_linear ? :linear : :apparent
    for l in branches(network)
        most, rating = network.limit[l] / network.base_mva, structure.rating[l]
        sides = is_linear && rating > 0 ? [(-Inf, most), (-most, Inf)] : [(-most, most)]
        for at in (l, count + l), (lower, upper) in (model == :dc ? [(-Inf, most)] : sides)
            isfinite(most) && push!(limits, LineLimit(thermal, at, lower, upper, rating))
        end
        low, high = network.angle_min[l], network.angle_max[l]
        if model != :soc && (isfinite(low) || isfinite(high))
            push!(limits, LineLimit(:angle, l, low, high))
        elseif model == :soc && high - low <= π
            push!(limits, LineLimit(:half_plane, l, -Inf, high))
            push!(limits, LineLimit(:half_plane, l, low, Inf))
        end
    end
    return limits
end

is_thermal(limit::LineLimit) = limit.kind in (:apparent, :linear)

"A half-plane as `(a, b)` and its side `±1`: it holds `side * (a wr + b wi) ≤ 0`."
function half_plane(limit::LineLimit, e::BranchEnd)
    angle, side = isfinite(limit.upper) ? (limit.upper, 1.0) : (limit.lower, -1.0)
    return -sin(angle), e.sign * cos(angle), side
end

"""
Adds the limit to a [`Primal`](@ref), as a `thermal_limit` or an `angle_limit`. It is PowerModels'
own constraint wherever that has one for the same set.
"""
function add_limit!(primal, limit::LineLimit)
    (; model, structure, physics, cones, controls) = primal
    (; kind, at, lower, upper, rating) = limit
    e, pm, nw = primal.ends[at], physics.pm, PM.nw_id_default
    name = is_thermal(limit) ? "thermal_limit[end $at]" : "angle_limit[branch $at]"
    named(row) = (set_string_names_on_creation(model) && set_name(row, name); row)
    if kind == :angle
        return named(PM.constraint_voltage_angle_difference(pm, nw, arc_of(e), lower, upper))
    elseif kind == :half_plane  # PowerModels' own adds cuts
        _, wr, wi = lifted(physics.state, structure.network)
        a, b, side = half_plane(limit, e)
        row, name = a * wr[e.pair] + b * wi[e.pair], name * (side > 0 ? "_upper" : "_lower")
        return add_range!(model, row, (side > 0 ? (-Inf, 0.0) : (0.0, Inf))..., name)
    elseif rating == 0 && (kind == :apparent ? cones != :scaled : structure.model == :dc)
        add! = at == e.branch ? PM.constraint_thermal_limit_from : PM.constraint_thermal_limit_to
        return named(add!(pm, nw, arc_of(e), upper))
    elseif kind == :apparent
        p, q = physics.p[at], physics.q[at]
        radius = rating > 0 ? controls[rating] : upper
        cones == :scaled && return add_cone!(model, AffExpr[radius, p, q], name)
        cones == :conic && return @constraint(model, [radius, p, q] in SecondOrderCone())
        # Convex in the rating: Ipopt crawls on `p² + q² ≤ u²` where `u` is cheap.
        return @constraint(model, (p^2 + q^2) / (2radius) <= radius / 2)
    end
    slant = structure.model == :dc ? 0.0 : structure.linear_limit * physics.q[at]
    row = physics.p[at] + slant
    rating == 0 && return add_range!(model, row, lower, upper, name)
    isfinite(upper) && return add_range!(model, row - controls[rating], -Inf, 0.0, name)
    return add_range!(model, row + controls[rating], 0.0, Inf, name)
end

function add_range!(model::Model, row::AffExpr, lower::Float64, upper::Float64, name::String)
    lower == upper && return @constraint(model, row == upper, base_name = name)
    lower == -Inf && return @constraint(model, row <= upper, base_name = name)
    upper == Inf && return @constraint(model, row >= lower, base_name = name)
    return @constraint(model, lower <= row <= upper, base_name = name)
end

"The power that enters at a branch end, in per unit."
function flow(structure::Structure, state::Vector{Float64}, e::BranchEnd)
    network, n = structure.network, length(structure.network.gs)
    if structure.model == :dc
        shift = network.shift[e.branch] * (e.bus == network.from_bus[e.branch] ? 1 : -1)
        angle = state[e.bus] - state[e.far] - shift
        return complex(angle / (network.x[e.branch] * network.tap[e.branch]))
    elseif structure.model == :ac
        return e.own * state[n+e.bus]^2 + prod(across(e, state, n))
    end
    w, wr, wi = lifted(state, network)
    return e.own * w[e.bus] + e.mutual * complex(wr[e.pair], e.sign * wi[e.pair])
end

"Above 1 where the limit is broken or a rating must widen it, and near 1 where it nearly binds."
function loading(structure::Structure, state::Vector{Float64}, limit::LineLimit, e::BranchEnd)
    if is_thermal(limit)
        power = flow(structure, state, e)
        limit.kind == :apparent && return abs(power) / limit.upper
        row = real(power) + something(structure.linear_limit, 0.0) * imag(power)
        return row / (row < 0 ? limit.lower : limit.upper)
    elseif limit.kind == :half_plane
        _, wr, wi = lifted(state, structure.network)
        a, b, side = half_plane(limit, e)
        return 1 + 4side * (a * wr[e.pair] + b * wi[e.pair])
    end
    angle = state[e.bus] - state[e.far]
    return 1 + 4max(angle - limit.upper, limit.lower - angle)
end
