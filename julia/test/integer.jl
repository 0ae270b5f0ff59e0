const SOLVERS = PyBid.HiGHS.Optimizer, PyBid.SCIP.Optimizer

@testset "a knapsack equals brute force: $optimizer" for optimizer in SOLVERS
    weight, worth = [12.0, 7, 11, 8, 9, 6, 14], [24.0, 13, 23, 15, 16, 11, 25]
    program, search = IntegerProgram(optimizer), Search(; whole = trues(7), gap = 0.0)
    choices = collect.(Iterators.product(fill(0:1, 7)...))
    for room in (40.0, 26.0, 17.0)
        add_rows!(program, sparse(weight'), [-Inf], [room])
        best = maximum(worth' * x for x in choices if weight' * x <= room)
        found = minimise!(program, -worth, zeros(7), ones(7); search)
        @test found.status == :optimal
        @test worth' * found.point ≈ -found.bound ≈ best
        @test minimise!(program, -worth, zeros(7), ones(7)).bound < -best
    end
    @test minimise!(program, -worth, ones(7), ones(7); search).status == :infeasible
    @test_throws DimensionMismatch minimise!(program, [1.0], [0.0], [1.0])
    @test_throws DimensionMismatch add_rows!(program, sparse(weight'), [0.0, 0.0], [1.0])
end

@testset "a relaxation solved again takes no pivot" begin
    program = IntegerProgram()
    add_rows!(program, sparse([2.0 3 1; 3 1 2; 1 2 4]), [7.0, 8, 9], fill(Inf, 3))
    relax() = minimise!(program, [6.0, 6, 7], zeros(3), fill(9.0, 3))
    @test relax().bound ≈ 24
    @test simplex_iterations(program.relaxation.model) > 0
    @test relax().bound ≈ 24
    @test simplex_iterations(program.relaxation.model) == 0
end

@testset "an answer that is almost optimal is not called optimal" begin
    for (primal, point) in ((FEASIBLE_POINT, [2.0]), (NEARLY_FEASIBLE_POINT, nothing))
        store = MOI.Utilities.UniversalFallback(MOI.Utilities.Model{Float64}())
        mock = MOI.Utilities.MockOptimizer(store)
        linear = PyBid.Linear(Returns(mock))
        PyBid.update!(linear, mock, PyBid.Rows[], [1.0], [MOI.Interval(0.0, 9.0)])
        optimize!(linear.model)
        MOI.Utilities.mock_optimize!(mock, ALMOST_OPTIMAL, (primal, [2.0]))
        MOI.set(mock, MOI.ObjectiveBound(), 1.0)
        found, relaxed = (PyBid.read_incumbent(linear, mock, mixed) for mixed in (true, false))
        @test (found.status, found.point, found.bound) == (:time_limit, point, 1.0)
        @test (relaxed.status, relaxed.point, relaxed.bound) == (:time_limit, nothing, -Inf)
    end
end
