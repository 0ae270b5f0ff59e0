"""MATPOWER's cost rows: model, start-up, shut-down, n, and then coefficients or points."""

from itertools import groupby, pairwise

from pybid.data.arrays import Bools
from pybid.data.costs import Cost, Piecewise, Polynomial
from pybid.io import limits
from pybid.io.matrices import Matrix

_PIECEWISE, _POLYNOMIAL = 1, 2


def cost_curves(matrix: Matrix, fixed: Bools) -> tuple[Cost, ...]:
    """`fixed` marks the rows whose output can't move, for which one point is curve enough."""
    models, counts = matrix.whole("model").tolist(), matrix.whole("n").tolist()
    rows = enumerate(zip(models, counts, fixed.tolist(), strict=False))
    return tuple(_curve(matrix, row, *about) for row, about in rows)


def _curve(matrix: Matrix, row: int, model: int, count: int, fixed: bool) -> Cost:
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise matrix.error(f"the model is {model}, not 1 (piecewise) or 2 (polynomial)", row)
    least = 1 if model == _PIECEWISE else 0
    if not least <= count <= limits.COST_TERMS:
        raise matrix.error(f"n is {count}, and must be {least} to {limits.COST_TERMS}", row)
    needed = 2 * count if model == _PIECEWISE else count
    given = matrix.values[row, 4:].tolist()
    if len(given) < needed:
        raise matrix.error(f"n is {count}, so {needed} numbers must follow; {len(given)} do", row)
    numbers = given[:needed]
    for number in numbers:
        if not abs(number) <= limits.MAGNITUDE:
            raise matrix.error(f"the cost holds {number:g}, where a finite number belongs", row)
    if model == _POLYNOMIAL:
        numbers.reverse()
        while numbers and numbers[-1] == 0:
            numbers.pop()
        return Polynomial(tuple(numbers))
    points = [point for point, _ in groupby(zip(numbers[::2], numbers[1::2], strict=True))]
    if len(points) == 1:
        if not fixed:
            raise matrix.error("a piecewise cost needs two different points", row)
        points.append((points[0][0] + 1, points[0][1]))
    mw, dollars = zip(*points, strict=True)
    for before, after in pairwise(mw):
        if after <= before:
            raise matrix.error(f"the points' MW must rise, but {after:g} follows {before:g}", row)
    return Piecewise(mw, dollars)
