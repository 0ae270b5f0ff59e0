# Earlier outcomes, kept as starting points for Ipopt.

const MOST_STARTS = 256
const MOST_START_NUMBERS = 4_000_000

struct Start
    x::Vector{Float64}  # by variable
    rows::Vector{MOI.ConstraintIndex}  # shared by all starts from one shape of the model
    multipliers::Vector{Any}
    load::Float64
    effective_price::Vector{Float64}  # by control: what the market would pay for it
    can_rise::BitVector
    can_fall::BitVector
end

function Start(primal::Primal, rows, terms::Terms, solution::Solution)
    (; active, reactive, coupling, rating) = primal.structure
    solver = backend(primal.model)
    paid = active' * solution.lmp + reactive' * solution.reactive_price
    for (e, price) in zip(primal.ends, solution.limit_price)
        rating[e.branch] > 0 && (paid[rating[e.branch]] += abs(price))
    end
    return Start(
        values_of(solver, all_variables(primal.model)),
        rows,
        Any[dual_of(solver, row) for row in rows],
        sum(terms.pd),
        paid - coupling' * solution.coupling_price,
        solution.controls .< terms.upper .- 1e-3,
        solution.controls .> terms.lower .+ 1e-3,
    )
end

function keep!(starts::Vector{Start}, start::Start)
    room = clamp(MOST_START_NUMBERS ÷ (length(start.x) + length(start.rows)), 8, MOST_STARTS)
    length(starts) >= room && popfirst!(starts)
    return push!(starts, start)
end

"The start whose nodal prices disagree least with these offers, at the nearest load."
function nearest(starts::Vector{Start}, terms::Terms)
    load, scale = sum(terms.pd), sum(abs, terms.pd) + 1
    return argmin(Iterators.reverse(starts)) do start
        distance = 1e4 * abs(start.load - load) / scale
        for (j, price) in enumerate(terms.price)
            gain = start.effective_price[j] - price
            distance += (gain > 0 ? start.can_rise[j] : start.can_fall[j]) * gain^2
        end
        return distance
    end
end

"Every constraint and bound of the model."
function all_rows(model::Model)
    rows = MOI.ConstraintIndex[]
    for (F, S) in MOI.get(backend(model), MOI.ListOfConstraintTypesPresent())
        append!(rows, MOI.get(backend(model), MOI.ListOfConstraintIndices{F,S}()))
    end
    return rows
end

function start_from!(solver, start::Start)
    set_point!(solver, start.x; is_warm = true)
    for (row, multiplier) in zip(start.rows, start.multipliers)
        start_dual!(solver, row, multiplier)
    end
    return
end

start_dual!(solver, row::OracleIndex, μ) = MOI.set(solver, MOI.LagrangeMultiplierStart(), row, μ)

function start_dual!(solver, row::MOI.ConstraintIndex, μ)
    return MOI.is_valid(solver, row) && MOI.set(solver, MOI.ConstraintDualStart(), row, μ)
end

function set_point!(solver, x::Vector{Float64}; is_warm::Bool)
    MOI.set(solver, MOI.VariablePrimalStart(), MOI.get(solver, MOI.ListOfVariableIndices()), x)
    for (name, choices) in IPOPT_FLAT_AND_WARM
        MOI.set(solver, MOI.RawOptimizerAttribute(name), choices[1+is_warm])
    end
    return
end
