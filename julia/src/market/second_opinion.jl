"""
    solve_matpower(text) -> (; status, reason, mw, mvar, lmp)

A MATPOWER case on PowerModels' own reader and its own `solve_opf`, with nothing of ours but Ipopt's
settings. Outputs are by generator, and prices by bus; buses must be numbered from 1.
"""
function solve_matpower(text::String)
    data = PM.parse_matpower(IOBuffer(text))
    ipopt = optimizer_with_attributes(Ipopt.Optimizer, IPOPT..., "print_level" => 0)
    setting = Dict("output" => Dict("duals" => true))
    result = PM.solve_opf(data, PM.ACPPowerModel, ipopt; setting)
    word, base = result["termination_status"], data["baseMVA"]
    function column(table, name)
        return Float64[result["solution"][table][string(i)][name] for i in 1:length(data[table])]
    end
    status, reason = status_of(word), "Ipopt: $(in_words(word))"
    mw = mvar = lmp = Float64[]
    status == :optimal || return (; status, reason, mw, mvar, lmp)
    mw, mvar = base * column("gen", "pg"), base * column("gen", "qg")
    return (; status = :locally_optimal, reason, mw, mvar, lmp = -column("bus", "lam_kcl_r") / base)
end
