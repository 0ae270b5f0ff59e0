"""Command lines whose answers are frozen. Files are in `inputs/`."""

_COARSE = "--multipliers 1,1.4,2.1"
_DAY = "--load load.csv"

RUNS = [
    *(
        line.format(f"--model {model}")
        for model in ("dc", "soc", "ac")
        for line in (
            "clear case30 {}",
            "clear case14 {} --segments 4 --load dated.csv",
            "clear paper3 {} --offers offers.csv --ties pessimistic",
            f"clear paper3 {{}} {_DAY} --ramps ramps.csv",
            "bid paper3_tight --units 1 {} --ties pessimistic",
            "bid case30 --units 1,2 {} --segments 2 " + _COARSE,
            "bid paper3 --units 2 {} --cents",
            "bid paper3 --units 2 {} --scenarios scenarios.csv --alpha 0.8 --beta 0.5 " + _COARSE,
            f"bid paper3 --units 2 {{}} {_DAY} --ramps ramps.csv {_COARSE}",
            "evaluate paper3 --offers offers.csv {} --scenarios scenarios.csv",
            "explain case30 {} --reference slack --load dated.csv",
            "screen paper3_tight --owners owners.csv {} " + _COARSE,
            "audit paper3 --offers offers.csv {} --load load.csv --impact-percent 50",
            "equilibrium paper3 --owners owners.csv {} --multipliers 1,1.9 --starts 2",
        )
    ),
    f"clear paper3 --model dc {_DAY} --conditions conditions.csv --rules pjm",
    "clear paper3 --model dc --load too_much.csv",
    "clear paper3 --model dc --load too_much.csv --voll 900",
    "clear paper3 --model dc --load too_much.csv --ramps ramps.csv",
    "clear case9Q",
    "clear case30pwl",
    "clear paper3_tight --model soc --linear-limit 0.1",
    "bid paper3 --units 1 --model dc",
    "bid paper3 --owners owners.csv --company South --model dc --contracts contracts.csv",
    "bid paper3 --units 2 --model dc --costs costs.csv --offers rivals.csv --no-ac-check",
    f"bid paper3 --units 2 --model dc {_DAY} --conditions conditions.csv",
    "bid paper3 --units 2 --model dc --rules cap=25,tick=0.5,segments=2",
    "bid paper3 --units 2 --model dc --prices 12:40:3.5",
    f"bid paper3 --units 2 --model dc {_DAY} --ramps slack_ramps.csv",
    "bid paper3 --units 2 --model dc --load too_much.csv",
    "bid paper3 --units 2 --model dc --method misocp",
    "bid paper3 --units 1 --model soc --method misocp",
    "evaluate paper3 --offers offers.csv --model dc --contracts contracts.csv",
    f"evaluate paper3 --offers offers.csv --model soc {_DAY} --ramps ramps.csv",
    "explain paper3_tight --model dc --offers rivals.csv --reference 2",
    "compare paper3_tight --units 1",
    f"compare case30 --units 2 --load dated.csv {_COARSE}",
    f"screen case30 --owners owners30.csv --model dc --load dated.csv --segments 2 {_COARSE}",
    f"screen paper3 --owners owners.csv --model dc {_DAY} --voll 300 {_COARSE}",
    "audit paper3 --offers offers.csv --model dc --load too_much.csv",
    "info case30",
    "paper",
    "scenarios draw --count 4 --load-error 0.1 --seed 3",
    "scenarios reduce scenarios.csv --count 2",
]

# By the name of the folder that each was stored in.
STORED = {
    "clear": "clear paper3 --model dc --load dated.csv --offers offers.csv",
    "clear-ramps": f"clear paper3 --model dc {_DAY} --ramps ramps.csv",
    "bid": f"bid paper3 --units 2 --model dc {_DAY} --conditions conditions.csv --rules pjm",
    "bid-scenarios": "bid paper3 --units 2 --model dc --scenarios scenarios.csv " + _COARSE,
    "bid-ramps": f"bid paper3 --units 2 --model dc {_DAY} --ramps ramps.csv {_COARSE}",
    "evaluate": "evaluate paper3 --offers offers.csv --model dc --contracts contracts.csv",
    "explain": "explain paper3_tight --model dc --reference 2",
    "compare": "compare paper3_tight --units 1 " + _COARSE,
    "screen": f"screen paper3 --owners owners.csv --model dc {_DAY} {_COARSE}",
    "audit": "audit paper3 --offers offers.csv --model dc",
    "equilibrium": "equilibrium paper3 --owners owners.csv --model dc --multipliers 1,1.9",
    "info": "info paper3",
    "paper": "paper",
}
