"""The figures printed in Soofi and Manshadi's paper, which `pybid.paper` sets beside its own."""

# Case and strategic units, for scenarios 1 to 6.
SCENARIOS = (
    ("paper3", ()),
    ("paper3", (1,)),
    ("paper3", (2,)),
    ("paper3", (1, 2)),
    ("paper3_tight", (1,)),
    ("paper3_tight", (2,)),
)

# Tables III (soc) and IV (dc): by model, figure and unit, scenarios 1 to 6.
THREE_BUSES = {
    "soc": {
        "profit": (
            (466.2, 672.24, 1791.9, 3582.1, 672.25, 1791.93),
            (500.0, 2663.9, 1106.0, 6746.2, 2663.3, 1105.97),
        ),
        "mw": (
            (66.66, 33.61, 133.33, 66.67, 33.91, 133.33),
            (133.33, 166.67, 67.03, 133.6, 166.67, 67.03),
        ),
        "lmp": ((16.99, 30.0, 27.44, 63.73, 30.0, 27.44), (17.0, 29.98, 27.5, 63.75, 29.98, 27.5)),
    },
    "dc": {
        "profit": (
            (466.6, 666.6, 1800.0, 3583.3, 666.67, 1800.3),
            (500.0, 2666.6, 1100.0, 6733.3, 2666.67, 1100.3),
        ),
        "mw": (
            (66.67, 33.33, 133.33, 66.67, 33.33, 133.33),
            (133.33, 166.67, 66.67, 133.33, 166.67, 66.67),
        ),
        "lmp": ((17.0, 30.0, 27.5, 63.75, 30.0, 27.5), (17.0, 30.0, 27.5, 63.75, 30.0, 27.5)),
    },
}

# By model, scenario and unit: why our figure is not the printed one.
DIFFERENCES = {
    ("soc", 1, 2): "the printed output leaves out the losses",
    ("soc", 5, 1): (
        "the relaxation misses line 2's congestion; the AC profit of 688.97 in the paper's text "
        "does not follow from its offers"
    ),
    (
        "dc",
        2,
        1,
    ): "an offer of 30 ties with unit 2's last segment; 583.33 is what can be guaranteed",
    ("dc", 5, 1): "the paper limits a line in one direction only, so its line 2 never binds",
}

# Section IV-B: unit 1 of the 14-bus system, by model and hour: its profit, and that on `ac`.
FOURTEEN_BUSES = {("soc", 7): (988.8, 983.5), ("dc", 7): (1108.0, 0.0)}

# Tables V and VI: the strategic units, and by model and unit the profit and that on `ac`.
COMPANIES = (5, 10), (21, 52)
HUNDRED_BUSES = {
    ("soc", 5): (809.52, 654.9),
    ("soc", 10): (290.46, 285.55),
    ("dc", 5): (2016.6, 654.9),
    ("dc", 10): (300.0, 285.55),
    ("soc", 21): (730.89, 738.67),
    ("soc", 52): (206.02, 207.61),
    ("dc", 21): (709.33, 738.67),
    ("dc", 52): (233.33, 207.61),
}
