@testset "the written model earns the profit: $ending" for ending in
                                                           ("lp", "mps", "mof.json", "nl", "cbf")
    problem = three_bus_company(:dc, [1]; AWKWARD...)
    path = joinpath(mktempdir(), "model.$ending")
    write_misocp(problem, path)
    model = read_from_file(path; (ending == "nl" ? (; use_nlp_block = false) : (;))...)
    set_optimizer(model, PyBid.HiGHS.Optimizer)
    set_silent(model)
    optimize!(model)
    @test objective_value(model) ≈ solve_misocp(problem).profit atol = 0.1
    ending in ("nl", "cbf") || @test variable_by_name(model, "lambda_p_bus3") !== nothing
end
