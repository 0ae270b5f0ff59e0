"""
    add_misocp!(model, problem::Bilevel)

The paper's (15), with the objective in \$/h. On `:dc` it has no cones, and is a MILP. The parts are
registered in `model` under these names:

| paper | name |
|:--|:--|
| (1g), (1h) | `active_balance`, `reactive_balance` |
| (3i) | `voltage_product` |
| (4b) to (4d), (6b), (6c) | `dual_of_control` |
| (4i) to (4m) | `dual_of_w`, `dual_of_wr`, `dual_of_wi`; `dual_of_angle` on `:dc` |
| (7) | `picked`, `sold`, `sold_only_if_picked`, `sold_is_output` |
| (8a) | `strong_duality` |
| (14a) | `revenue`, by scenario |
| (15a) | `profit`; with scenarios, the objective of `scenario_profit` |
| not in the paper | `one_price`, `full_before_a_markdown`, `empty_after_a_markup`, `never_falls`, `shortfall`, `struck` |
"""
function add_misocp!(model::Model, problem::Bilevel)
    (; structure, terms, control, price) = problem
    base = structure.network.base_mva

    primal = Primal(model, structure, :scaled)  # (3)
    hold_all!(primal)
    set_bounds!(primal, terms)
    set_start_value.(primal.physics.state, nothing)  # PowerModels' flat start is no solution
    output = primal.controls[control]
    picked, sold, options = add_offers!(model, problem, output)  # (7)

    rivals_price = copy(terms.price)
    rivals_price[control] .= 0.0
    offer = AffExpr.(rivals_price)
    offer[control] = [weighted(picked[own], price[own]) for own in options]
    dual = add_dual!(model, structure, terms, offer)  # (4), (6b), (6c)

    # Weak duality gives the other direction.
    offered_cost = AffExpr[weighted(φ, price[own]) for (φ, own) in zip(sold, options)]
    market_cost = weighted(primal.controls, rivals_price) + total(offered_cost)
    @constraint(model, strong_duality, market_cost <= dual.objective)

    function by_scenario(parts::Vector{AffExpr}, scenario::Vector{Int})
        return AffExpr[total(parts[scenario.==s]) for s in eachindex(problem.probability)]
    end
    paid = by_scenario(offered_cost + dual.rent[control], problem.control_scenario)
    model[:revenue] = base * (paid + by_scenario(dual.row_rent, problem.row_scenario))
    fixed = by_scenario(problem.fixed_mw .* dual.lmp, problem.bus_scenario) .+ problem.fixed_profit
    cost = base * by_scenario(problem.cost .* output, problem.control_scenario)
    model[:scenario_profit] = model[:revenue] + fixed - cost
    model[:profit] = add_risk!(model, problem, model[:scenario_profit])
    @variable(model, counted)
    set_range!(counted, problem.floor / base, problem.ceiling / base)
    @constraint(model, counted_is_earned, counted <= model[:profit] / base)
    @objective(model, Max, base * counted)
    return (; primal, dual)
end

total(parts::Vector{AffExpr}) = foldl(add_to_expression!, parts; init = AffExpr())

"The mean profit, weighed against its CVaR."
function add_risk!(model::Model, problem::Bilevel, profit::Vector{AffExpr})
    (; probability, tail, beta) = problem
    base, mean = problem.structure.network.base_mva, total(probability .* profit)
    iszero(beta) && return mean
    @variable(model, value_at_risk)
    @variable(model, below[1:length(profit)] >= 0)
    @constraint(model, shortfall[s=eachindex(profit)], below[s] >= value_at_risk - profit[s] / base)
    return (1 - beta) * mean + beta * base * (value_at_risk - weighted(below, probability / tail))
end

"""
The binary `picked` is the paper's `I`, and `sold`, by control, its `φ = I p`. With one price a
segment, the `φ` of a control sum to its output, which does the work of `ψ` in (7c) and (7d).

In one scenario any outcome follows from a curve with the lowest prices before the marginal segment
and the highest after it, so only those curves are allowed.
"""
function add_offers!(model::Model, problem::Bilevel, output::Vector{VariableRef})
    (; segment, control, price, struck) = problem
    width = problem.terms.upper[control] / problem.structure.network.base_mva
    grid = [searchsorted(segment, s) for s in eachindex(problem.continues)]
    options, later = grid[problem.priced_by], findall(problem.continues)

    @variable(model, picked[1:length(segment)], Bin)
    model[:sold] = sold = map(options) do own
        return @variable(model, [1:length(own)], lower_bound = 0, base_name = "sold")
    end
    @constraint(model, one_price[s=eachindex(grid)], sum(picked[grid[s]]) == 1)
    @constraint(model, sold_is_output[c=eachindex(control)], sum(sold[c]) == output[c])
    model[:sold_only_if_picked] = [
        @constraint(model, φ <= width[c] * I) for c in eachindex(control) for
        (φ, I) in zip(sold[c], picked[options[c]])
    ]
    if length(problem.probability) == 1
        lowest, highest = picked[first.(grid)], picked[last.(grid)]
        @constraints(model, begin
            full_before_a_markdown[s=later], first(sold[s-1]) >= width[s-1] * (1 - highest[s])
            empty_after_a_markup[s=later], output[s] <= width[s] * lowest[s-1]
        end)
    else
        offer = [weighted(picked[own], price[own]) for own in grid]
        @constraint(model, never_falls[s=later], offer[s] >= offer[s-1])
    end
    model[:struck] = [@constraint(model, sum(picked[box]) <= length(grid) - 1) for box in struck]
    return picked, sold, options
end
