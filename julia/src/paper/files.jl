# The MISOCP as a file, for any solver.

"""
    write_misocp(problem::Bilevel, path; names = Dict())

Writes the paper's (15), with its objective in \$/h, in any format that JuMP knows by its ending.

In the model a name holds a kind and a number, as `lambda_p[bus 3]`. In the file that becomes
`lambda_p_bus3`, unless `names[kind][number]` has a word for it.
"""
function write_misocp(problem::Bilevel, path::String; names = Dict{String,Vector{String}}())
    model = Model()
    add_misocp!(model, problem)
    if !endswith(path, r"\.(json|cbf)")
        # These formats have no cones, and solvers' readers take no row with two sides.
        square_cones!(model)
        split_ranges!(model)
    end
    function spelled(part)
        kind, number = split(part[2:(end-1)])
        return "_" * (haskey(names, kind) ? names[kind][parse(Int, number)] : kind * number)
    end
    rows = all_constraints(model; include_variable_in_set_constraints = false)
    for each in Any[all_variables(model); rows]
        set_name(each, lstrip(replace(name(each), r"\[\w+ \d+\]" => spelled), '_') |> String)
    end
    # Without its sense, an MPS file would minimise the loss.
    write_to_file(model, path; (endswith(path, ".mps") ? (; print_objsense = true) : (;))...)
    # SCIP cannot read a square with JuMP's spaces in it.
    endswith(path, ".lp") && write(path, replace(read(path, String), " ^ 2" => "^2"))
    return
end

"Puts `row(axis, others)` in each cone's place."
function replace_cones!(row, model::Model)
    for cone in all_constraints(model, Vector{VariableRef}, MOI.SecondOrderCone)
        axis, others... = constraint_object(cone).func
        @constraint(model, row(axis, others) <= 0, base_name = name(cone))
        set_lower_bound(axis, 0.0)
        delete(model, cone)
    end
    return
end

square_cones!(model::Model) = replace_cones!((axis, others) -> others' * others - axis^2, model)

function split_ranges!(model::Model)
    for row in all_constraints(model, AffExpr, MOI.Interval{Float64})
        (; func, set) = constraint_object(row)
        set.lower > -Inf && @constraint(model, func >= set.lower, base_name = name(row) * "_lower")
        set.upper < Inf && @constraint(model, func <= set.upper, base_name = name(row) * "_upper")
        delete(model, row)
    end
    return
end
