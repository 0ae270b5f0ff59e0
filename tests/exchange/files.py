"""Made-up auctions in the layouts of OMIE and JEPX."""

from pathlib import Path

# Unit, side, MW offered, price and MW matched. BLOCK is in the money, and was passed over.
STEPS = [
    ("NUKE", "V", 1000.0, 0.0, 1000.0),
    ("BLOCK", "V", 300.0, 10.0, 0.0),
    ("HYDRO", "V", 400.0, 30.5, 400.0),
    ("GAS", "V", 500.0, 61.25, 200.0),
    ("PEAK", "V", 900.0, 90.0, 0.0),
    ("RETAIL", "C", 1500.0, 1500.0, 1500.0),
    ("PUMP", "C", 200.0, 20.0, 0.0),
    ("MIEU", "C", 0.0, 0.0, 100.0),
]
OWNERS = [("NUKE", "ÁTOMO S.A.", 60), ("NUKE", "RÍO S.A.", 40), ("HYDRO", "RÍO S.A.", 100)]
OWNERS += [("GAS", "RÍO S.A.", 100), ("RETAIL", "LUZ S.L.", 100)]


def _spanish(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def _write(path, lines, encoding="latin-1"):
    Path(path).write_bytes("".join(f"{line}\r\n" for line in lines).encode(encoding))
    return Path(path)


def omie_curves(folder, day=1, periods=range(1, 25), month="02/2024"):
    date = f"{day:02}/{month}"
    lines = [f"OMIE - Mercado de electricidad;Fecha Emisión :{date};;{date};Mercado diario;;;;", ""]
    lines.append("Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía;Precio;Ofertada (O)/Casada (C);")
    for period in periods:
        for kind, column in (("O", 2), ("C", 4)):
            for step in (step for step in STEPS if step[column]):
                figures = f"{_spanish(step[column])};{_spanish(step[3])}"
                lines.append(f"{period};{date};MI;{step[0]};{step[1]};{figures};{kind};")
    name = f"curva_pbc_uof_{month[3:]}{month[:2]}{day:02}.1"
    return _write(folder / name, [*lines, ";" * 8])


def omie_prices(folder, prices, day="2024;02;01"):
    rows = [f"{day};{hour};{price};{price};" for hour, price in enumerate(prices, 1)]
    return _write(folder / f"marginalpdbc_{day.replace(';', '')}.1", ["MARGINALPDBC;", *rows, "*"])


def omie_units(folder, owners=OWNERS):
    header = "CODIGO;DESCRIPCIÓN;AGENTE PROPIETARIO;PORCENTAJE PROPIEDAD;TIPO;ZONA/FRONTERA"
    rows = [f"{unit};;{owner};{share};GENERACION;ZONA ESPAÑOLA" for unit, owner, share in owners]
    return _write(folder / "LISTA_UNIDADES.csv", ["OMIE - Mercado de electricidad", header, *rows])


def omie_orders(folder, fixed_cost):
    """Spain exports 100 MW to France, and to Portugal 300 until hour 12 and then 50."""
    orders = [  # unit, side, border, fixed cost, block, price and MW
        ("NUKE", "V", 1, 0, 0, 5, 1000),
        ("GAS", "V", 1, 0, 0, 60, 900),
        ("COAL", "V", 1, fixed_cost, 0, 40, 100),
        ("BLOCK", "V", 1, 0, 1, 70, 50),
        ("LUZ", "C", 1, 0, 0, 500, 1200),
        ("PTGAS", "V", 2, 0, 0, 80, 400),
        ("PTLUZ", "C", 2, 0, 0, 500, 200),
    ]
    heads, steps = [], []
    for number, (unit, side, border, fixed, block, price, mw) in enumerate(orders, 1):
        heads.append(f"{number:10}{1:5}{unit:7}{'':30}{side}O{fixed:17.3f}{0:7.1f}{border:2}{0:14}")
        figures = f"{block:2}{1:2}{0:2}{price:17.3f}{mw:7.1f}{0:7.1f}{block:5.3f}"
        steps += [f"{number:10}{1:5}{hour:3}{figures}" for hour in range(1, 25)]
    borders = ["OMIE", "", "Periodo;Fecha;Frontera;Capacidad importación;a;b;c;d;e;"]
    for hour in range(1, 25):
        borders.append(f"{hour};21/06/2025;2;-300,0;0;0;{300 if hour <= 12 else 50};0;0;")
        borders.append(f"{hour};21/06/2025;3;-1.000,0;0;0;1.000,0;100,0;0;")
    return [
        _write(folder / "CAB_20250621.1", heads),
        _write(folder / "DET_20250621.1", steps),
        _write(folder / "capacidad_inter_pbc_20250621.1", [*borders, ";" * 9]),
    ]


def jepx_day(folder, encoding="utf-8"):
    """The system clears at 12.5 yen a kWh, the east at 20 and Kyushu at 0.01."""
    curves = [
        "電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番"
    ]
    areas = ["電力受渡日,商品コード,エリアグループ,分断エリア連番"]
    prices = ["受渡日,時刻コード,システムプライス(円/kWh),エリアプライス東京(円/kWh)"]
    prices[0] += ",エリアプライス九州(円/kWh),エリアプライス四国(円/kWh)"
    groups = ("", "システムプライス", 500), (1, "東北・東京", 700), (2, "九州", 200)
    for period in range(1, 49):
        prices.append(f"2025/07/21,{period},12.50,20.00,0.01,7.00")
        for group, name, bought in groups:
            areas.append(f"20250721,{period},{name},{group}")
            for price, sold in ((0.01, 300), (12.5, 600), (20, 900), (999.99, 900)):
                curves.append(f"20250721,{period},{price:.2f},{sold},{bought},{group}")
    return [
        _write(folder / "spot_bid_curves_20250721.csv", curves, "utf-8"),
        _write(folder / "spot_splitting_areas_20250721.csv", areas, "utf-8"),
        _write(folder / "spot_summary_2025.csv", prices, encoding),
    ]
