"""All the minima of two textbook functions, without guessing the number of starts."""

import optcensus as oc


def himmelblau(point):
    x, y = point
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def six_hump_camel(point):
    x, y = point
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


for function, bounds in [(himmelblau, [(-5, 5), (-5, 5)]), (six_hump_camel, [(-3, 3), (-2, 2)])]:
    answer = oc.minimize(function, bounds, seed=1)
    print(f"{function.__name__}: {answer.found} minima in {answer.runs} runs, the best {answer.fun:.4f}")
    print(answer.census.optima.sort("value"))
