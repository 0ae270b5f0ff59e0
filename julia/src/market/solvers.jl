# The solvers that clear a market, and their settings.

const IPOPT = (
    "sb" => "yes",
    "option_file_name" => "",  # a stray ipopt.opt must not change the market
    # Ipopt says `ALMOST_LOCALLY_SOLVED` only of a point that it has found to be within these.
    "acceptable_tol" => 1e-7,
    "acceptable_dual_inf_tol" => 1e-3,
    "acceptable_constr_viol_tol" => 1e-6,
    "acceptable_compl_inf_tol" => 1e-6,
    "bound_relax_factor" => 1e-10,
    "warm_start_bound_push" => 1e-3,
    "warm_start_bound_frac" => 1e-3,
    "warm_start_slack_bound_push" => 1e-3,
    "warm_start_slack_bound_frac" => 1e-3,
    "warm_start_mult_bound_push" => 1e-2,
)

# From a flat start, and from a neighbouring outcome, which needs no path, scaling or refinement.
const IPOPT_FLAT_AND_WARM = (
    "warm_start_init_point" => ("no", "yes"),
    "max_iter" => (500, 60),
    "tol" => (1e-9, 1e-7),
    "compl_inf_tol" => (1e-4, 1e-8),
    "acceptable_iter" => (15, 5),
    "mu_init" => (0.1, 1e-9),
    "nlp_scaling_method" => ("gradient-based", "none"),
    "fast_step_computation" => ("no", "yes"),
    "min_refinement_steps" => (1, 0),
    "mumps_permuting_scaling" => (7, 0),
    "mumps_scaling" => (77, 0),
    "mumps_pivot_order" => (7, 6),
    "mumps_mem_percent" => (1000, 50),
)

const CLARABEL = (
    "tol_gap_abs" => 1e-9,
    "tol_gap_rel" => 1e-9,
    "tol_feas" => 1e-9,
    "reduced_tol_gap_abs" => 1e-7,
    "reduced_tol_gap_rel" => 1e-7,
    "reduced_tol_feas" => 1e-6,
)

function solver_model(solver::Symbol)
    model, settings = if solver == :highs
        direct_model(HiGHS.Optimizer()), ("threads" => 1,)
    elseif solver == :ipopt
        direct_model(Ipopt.Optimizer()), IPOPT
    else
        Model(Clarabel.Optimizer), CLARABEL
    end
    set_silent(model)
    set_attributes(model, settings...)
    return model
end

"Optimises for at most `seconds`, and says how it ended: `:optimal` stands for a local optimum too."
function run!(model::Model, seconds::Float64 = Inf)
    set_time_limit_sec(model, clamp(seconds, 1e-9, 1e19))
    optimize!(model)
    return status_of(model)
end

function status_of(model::Model)
    word = termination_status(model)
    return word == ALMOST_OPTIMAL && is_accurate(model) ? :optimal : status_of(word)
end

function status_of(word::MOI.TerminationStatusCode)
    word in (OPTIMAL, LOCALLY_SOLVED, ALMOST_LOCALLY_SOLVED) && return :optimal
    word in (INFEASIBLE, LOCALLY_INFEASIBLE) && return :infeasible
    return word == DUAL_INFEASIBLE ? :unbounded : word == TIME_LIMIT ? :time_limit : :failed
end

"Whether a convex model's point meets its constraints, and its cost the dual's, to six digits."
function is_accurate(model::Model)
    has_values(model) && has_duals(model) || return false
    cost, bound = objective_value(model), dual_objective_value(model)
    is_closed = isapprox(cost, bound; rtol = 1e-6, atol = 1e-6)
    return is_closed && isempty(primal_feasibility_report(model; atol = 1e-6))
end

in_words(word::MOI.TerminationStatusCode) = lowercase(replace(string(word), '_' => ' '))
verdict(model::Model) = "$(solver_name(model)): $(in_words(termination_status(model)))"
