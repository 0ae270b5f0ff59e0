"""
Runs every path once while it is precompiled, so that a Python process's first answer is quick.

This is an extension because code compiled without PythonCall is invalidated when that loads.
"""
module PyBidPythonCallExt

using PyBid
using PyBid: HiGHS, SCIP, three_bus_company, three_buses
using SparseArrays

import PrecompileTools
import PythonCall

const TWO_BUSES = """
function mpc = market
mpc.version = '2';
mpc.baseMVA = 100.0;
mpc.bus = [
1 3 0 0 0 0 1 1 0 1 1 1.1 0.9;
2 1 50 5 1 1 1 1 0 1 1 1.1 0.9;
];
mpc.branch = [
1 2 0.01 0.1 0.01 90 90 90 1 0 1 -360 360;
];
mpc.gen = [
1 0 0 50 -50 1 100 1 80 0;
];
mpc.gencost = [
2 0 0 2 10.5 0;
];
"""

function exercise_market(model::Symbol, curvature::Matrix{Float64}, linear_limit, is_soft::Bool)
    (; network, active, reactive), terms = three_buses(
        model;
        line_2_limit = 115.0,
        gs = [0.0, 1.0, 0.0],
        bs = [0.0, 0.0, 2.0],
        angle_min = fill(-0.011, 3),
        angle_max = fill(0.5, 3),
    )
    coupling = sparse([1], [1], 1.0, 1, 9)
    # Control 9 is line 2's rating.
    active, reactive = [active spzeros(3)], [reactive spzeros(3)]
    flows, rating = sparse([1, 1], [1, 5], 0.01is_soft, 1, 6), [0, 9is_soft, 0]
    sides = coupling, curvature, linear_limit, flows, rating
    market = Market(Structure(network, model, active, reactive, sides...))
    for (load, markup, cold) in ((1, 1, false), (1, 2, false), (0.9, 1, true), (9, 1, false))
        lower, upper = [terms.lower; 115], [terms.upper; Inf]
        upper[3] *= cold
        price = [terms.price .* [fill(markup, 3); ones(5)]; 50]
        changed = Terms(price, lower, upper, load * terms.pd, terms.qd, [-Inf], [60.0])
        clear!(market, changed; cold)
        clear!(market, changed; cold = false, seconds = 60.0)
    end
    return
end

"Calls the bridge as Python does."
function call(bridge, arrays, more...)
    numbers = Float64[x for array in arrays for x in [length(array); array]]
    return GC.@preserve numbers bridge(Int(pointer(numbers)), length(numbers), more...)
end

function exercise_program(name::String)
    program = PyBid.bridge_program(name)
    matrix = [1, 2], [0, 0], [0, 1], [2, 3]
    for (lower, upper, most) in ((7, Inf, 9), (-Inf, 20, 8), (7, 7, 9), (7, 8, 1))
        call(PyBid.bridge_add_rows, (matrix..., lower, upper), program)
        for search in ((), ([1, 1], 1e-4, [2, 1], 100))
            arrays = ([3, most], [0, 0], [most, most], search...)
            call(PyBid.bridge_minimise, arrays, program, 60.0, 0)
        end
    end
    return
end

PrecompileTools.@compile_workload begin
    for model in (:dc, :soc, :ac), powers in 0:1, is_soft in (false, true)
        exercise_market(model, fill(1e-4, powers, 9), nothing, is_soft)
    end
    foreach(is_soft -> exercise_market(:soc, zeros(0, 9), 0.2, is_soft), (false, true))
    foreach(exercise_program, ("HiGHS", "SCIP"))
    for model in (:dc, :soc)
        problem = three_bus_company(model, [1]; multipliers = [1.0, 2.0], angle_max = ones(3))
        optimizer = model == :dc ? HiGHS.Optimizer : SCIP.Optimizer
        solve_misocp(problem; optimizer, seconds = 60.0, stopped = PyBid.Asker(0))
        mktempdir(folder -> write_misocp(problem, joinpath(folder, "model.lp")))
    end
    PyBid.bridge_opf(TWO_BUSES)
    PyBid.versions()
    precompile(PyBid.bridge_market, (Int, Int))
    precompile(PyBid.bridge_clear, (Int, Int, Market, Bool, Float64))
    precompile(PyBid.bridge_write, (Int, Int, String, String))
    precompile(PyBid.bridge_misocp, (Int, Int, String, Float64, Int))
    precompile(PyBid.has_solver, (String,))
end

end
