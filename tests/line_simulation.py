"""An event simulation of a production line with continuous flow. It shares no code with the model."""

import numpy as np


def _speeds(top, arcs, levels, capacities):
    """Machines at an empty or a full buffer slow down alike, until it is in balance."""
    speeds = list(top)
    for _ in range(200):
        before = speeds
        speeds = list(top)
        for buffer, (into, out_of) in enumerate(arcs):
            if levels[buffer] <= 0:
                _share(sum(before[m] for m in into), out_of, top, before, speeds)
            if levels[buffer] >= capacities[buffer]:
                _share(sum(before[m] for m in out_of), into, top, before, speeds)
        speeds = [min(pair) for pair in zip(speeds, before, strict=True)]
        if speeds == before:
            break
    return speeds


def _share(flow, machines, top, held, speeds):
    """In proportion to top speed. What a machine held back elsewhere cannot use goes to the others."""
    rest = sorted((m for m in machines if top[m]), key=lambda m: held[m] / top[m])
    for at, machine in enumerate(rest):
        fair = max(flow, 0) * (top[machine] / sum(top[m] for m in rest[at:]))
        speeds[machine] = min(speeds[machine], fair)
        flow -= min(held[machine], fair)


def simulate(line, capacities, events, seed):
    """The throughput and the mean levels."""
    rng, machines, names = (
        np.random.default_rng(seed),
        line.machines,
        [buffer.name for buffer in line.buffers],
    )
    ends = [(m.source, m.target) for m in machines]
    if not any(source or target for source, target in ends):
        ends = list(zip([None, *names], [*names, None], strict=True))
    arcs = [
        tuple([m for m, pair in enumerate(ends) if pair[side] == name] for side in (1, 0)) for name in names
    ]
    is_up, levels = [True] * len(machines), [0.0] * len(names)
    # The time to each machine's next failure at full speed, or to its repair.
    clocks = [rng.exponential(m.mean_time_to_failure) for m in machines]
    time, output, areas = 0.0, 0.0, np.zeros(len(names))
    known_speeds = {}
    for _ in range(events):
        at_walls = [(level <= 0, level >= top) for level, top in zip(levels, capacities, strict=True)]
        if (state := (*is_up, *at_walls)) not in known_speeds:
            tops = [up / m.processing_time for up, m in zip(is_up, machines, strict=True)]
            known_speeds[state] = _speeds(tops, arcs, levels, capacities)
        speeds = known_speeds[state]
        paces = [s * m.processing_time if up else 1 for s, m, up in zip(speeds, machines, is_up, strict=True)]
        drifts = [sum(speeds[m] for m in into) - sum(speeds[m] for m in out_of) for into, out_of in arcs]
        drifts = [drift if abs(drift) > 1e-9 else 0 for drift in drifts]
        walls = [
            (top if d > 0 else 0) - level for d, level, top in zip(drifts, levels, capacities, strict=True)
        ]
        step = min(
            gap / pace for gap, pace in zip(clocks + walls, paces + drifts, strict=True) if pace and gap
        )
        time += step
        output += step * sum(speed for speed, (_, target) in zip(speeds, ends, strict=True) if target is None)
        for b, drift in enumerate(drifts):
            areas[b] += step * (levels[b] + drift * step / 2)
            level = levels[b] + drift * step
            levels[b] = 0 if level < 1e-9 else capacities[b] if level > capacities[b] - 1e-9 else level
        for m, machine in enumerate(machines):
            clocks[m] -= paces[m] * step
            if clocks[m] < 1e-9:
                is_up[m] = not is_up[m]
                clocks[m] = rng.exponential(
                    machine.mean_time_to_failure if is_up[m] else machine.mean_time_to_repair
                )
    return output / time, areas / time
