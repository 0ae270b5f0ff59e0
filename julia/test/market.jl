@testset "prices of the paper's scenario 1" begin
    for model in (:dc, :soc, :ac)
        printed = model == :dc ? [17, 17, 17] : [16.99, 17, 17.04]
        structure, terms = three_buses(model)
        for cold in (false, true)
            @test clear!(Market(structure), terms; cold).lmp ≈ printed atol = 0.01
        end
    end
end

@testset "a market cleared again equals a new one: $model" for model in (:dc, :soc, :ac)
    structure, terms = three_buses(model; AWKWARD...)
    market = Market(structure)
    for (load, markup) in ((120, 1.0), (200, 1.0), (200, 2.2), (90, 0.5), (200, 1.0))
        changed = with(terms; pd = [0, 0, load], price = terms.price .* [fill(markup, 3); ones(5)])
        warm, cold = clear!(market, changed), clear!(Market(structure), changed; cold = true)
        @test warm.status == cold.status == (model == :ac ? :locally_optimal : :optimal)
        @test cost(changed, warm) ≈ cost(changed, cold) rtol = 1e-6
        @test warm.lmp ≈ cold.lmp rtol = 1e-4
    end
end

@testset "the nodal price is the cost of more load: $model" for model in (:dc, :soc, :ac)
    structure, terms = three_buses(model; AWKWARD...)
    market = Market(structure)
    at(load) = cost(terms, clear!(market, with(terms; pd = [0, 0, load])))
    @test (at(200.1) - at(199.9)) / 0.2 ≈ clear!(market, terms).lmp[3] rtol = 1e-4
end

@testset "too much load is a status: $model" for model in (:dc, :soc, :ac)
    structure, terms = three_buses(model)
    market = Market(structure)
    solution = clear!(market, with(terms; pd = [0, 0, 500]))
    @test solution.status == :infeasible
    @test occursin("infeasible", solution.reason)
    @test PyBid.is_solved(clear!(market, terms))
end

@testset "a time limit is a status, and does not outlast its clearing: $model" for model in
                                                                                   (:dc, :soc, :ac)
    structure, terms = three_buses(model)
    market = Market(structure)
    for cold in (false, true)
        late = clear!(market, terms; cold, seconds = 0.0)
        @test late.status == :time_limit && isempty(late.lmp)
        @test PyBid.is_solved(clear!(market, terms; cold))
    end
    for program in values(market.programs)  # the solvers themselves stop
        program.solver == :highs && PyBid.HiGHS.Highs_clearSolver(backend(program.primal.model))
        @test PyBid.run!(program.primal.model, 1e-9) == :time_limit
    end
end

@testset "the written derivatives are those of the balances" begin
    network = three_buses(:ac; AWKWARD...)[1].network
    balances = PyBid.Balances(PyBid.branch_ends(network), [1 + 2im, 3 - im, 2.0], [(2, 7, -1.0)])
    x, μ = [0.1, -0.05, 0.2, 1.03, 0.95, 1.0, 0.4], [3.0, -1, 2, 0.5, -4, 1]
    function dense(terms, rows, at...)
        entries, fill_in! = PyBid.gathered(terms, balances, at...)
        values = zeros(length(entries))
        fill_in!(values, at...)
        return Matrix(sparse(first.(entries), last.(entries), values, rows, 7))
    end
    slopes(f) = stack((f(x + 1e-6 * (1:7 .== j)) - f(x - 1e-6 * (1:7 .== j))) / 2e-6 for j in 1:7)
    rows(at) = (found = zeros(6); PyBid.balance_values!(found, balances, at); found)
    jacobian(at) = dense(PyBid.jacobian_terms, 6, at)
    @test jacobian(x) ≈ slopes(rows) rtol = 1e-7
    upper = (1:7) .<= (1:7)'
    @test dense(PyBid.hessian_terms, 7, x, μ) ≈ upper .* slopes(at -> jacobian(at)' * μ) rtol = 1e-7
end

@testset "almost optimal counts only if it is accurate" begin
    function status(x, bound)
        mock = MOI.Utilities.MockOptimizer(
            MOI.Utilities.Model{Float64}();
            eval_dual_objective_value = false,
        )
        model = direct_model(mock)
        @variable(model, u >= 1)
        @objective(model, Min, u)
        MOI.Utilities.set_mock_optimize!(mock, function (mock)
            MOI.Utilities.mock_optimize!(mock, ALMOST_OPTIMAL, [x], NEARLY_FEASIBLE_POINT)
            return MOI.set(mock, MOI.DualObjectiveValue(), bound)
        end)
        optimize!(model)
        return PyBid.status_of(model)
    end
    @test status(1 + 1e-8, 1.0) == :optimal
    @test status(1.001, 1.0) == :failed
    @test status(0.999, 0.999) == :failed
end
