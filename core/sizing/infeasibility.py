"""Says why there is no design: proved impossible, or only not found."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from ..errors import NODES, Fault, NoSolutionError, some_of
from ..i18n import tr
from ..network import component_labels
from ..progress import Progress
from ..water.network import Network
from .cases import Case
from .engine_hydraulics import hydraulics_for
from .hydraulics import HEAD_PER_VELOCITY, SLACK_M
from .problem import Design, Problem

_MOST_NAMED = 15


def cut_off_faults(network: Network, cases: Sequence[Case]) -> Iterator[Fault]:
    """Consumers that closed links leave without water, whatever the sizes."""
    is_source = np.array([node.is_source for node in network.nodes])
    dry: dict[frozenset[int], np.ndarray] = {}
    named: set[int] = set()
    for case in cases:
        if case.closed not in dry:
            part = component_labels(len(is_source), np.delete(network.ends, list(case.closed), axis=0))
            dry[case.closed] = ~np.isin(part, part[is_source])
        cut_off = (
            set(np.flatnonzero(dry[case.closed] & ((case.demand_m3s != 0) | np.isfinite(case.min_head_m)))) - named
        )
        named |= cut_off
        if cut_off:
            names = [network.nodes[i].id for i in sorted(cut_off)]
            message = tr(
                'In "{case}", closed links cut off nodes {names}. Open a link, or add another route.',
                case=case.name,
                names=some_of(names),
            )
            yield Fault(message, NODES, names[0], code="island")


def refuse_if_impossible(problem: Problem, progress: Progress) -> None:
    """A bound that holds for any design: loops lose nothing, and each link outside them has its best option.

    The largest size everywhere would be no proof, because it can drain one source into another.
    """
    choices, worst = problem.choices, {}
    highest_m = np.array([problem.heads_at_sources(problem.lifts.most_m)[problem.is_source].max()])
    for case in problem.cases if problem.has_known_demands else ():
        progress.check()
        loops = problem.solver(case).loops
        flow = loops.tree_flows(case.demand_m3s)
        flow[loops.looped] = 0
        size = np.abs(flow)[choices.variant_link]
        loss = np.sign(flow) * np.minimum.reduceat(choices.pipes.loss_and_slope(size)[0], choices.first_variant)
        velocity = np.abs(flow) / np.maximum.reduceat(choices.pipes.flow_area_m2(size), choices.first_variant)
        head = loops.heads(np.full(len(loops.is_source), highest_m), loss) if problem.only_falls else np.inf
        low = np.where(np.isfinite(case.min_head_m), case.min_head_m, -1e300) - head
        worst[case] = np.concatenate([low, np.zeros(len(low)), HEAD_PER_VELOCITY * (velocity - case.max_velocity_ms)])
        if worst[case].max() <= SLACK_M:
            del worst[case]
    if worst:
        raise _error(tr("No design is possible, and that is proved. Even at best:"), problem, worst)


def no_design_error(problem: Problem, nearest: Design | None, is_proved: bool, progress: Progress) -> NoSolutionError:
    with closing(hydraulics_for(problem)) as hydraulics:
        tried = []
        for design in filter(None, (nearest, problem.largest())):
            states = hydraulics.solve(design, hydraulics.failed_cases(design, (), progress)[:_MOST_NAMED])
            tried.append((sum(state.shortfall_m for state in states) or np.inf, states))
    states = min(tried, key=lambda pair: pair[0])[1]
    if is_proved:
        opening = tr("No design is possible, and that is proved. The nearest one fails here:")
    else:
        opening = tr(
            "The search found no design, though one may exist: more time may find it. The nearest one fails here:"
        )
    return _error(opening, problem, {state.case: state.shortfalls_m for state in states})


def _error(opening: str, problem: Problem, shortfalls_m: dict[Case, np.ndarray]) -> NoSolutionError:
    nodes, links = problem.network.nodes, problem.network.links
    worst: dict[int, tuple[float, str]] = {}
    for case, shortfall_m in shortfalls_m.items():
        for limit in np.flatnonzero(shortfall_m > SLACK_M).tolist():
            worst[limit] = max(worst.get(limit, (0.0, "")), (float(shortfall_m[limit]), case.name))
    lines = []
    for limit, (amount, case_name) in sorted(worst.items(), key=lambda item: item[1], reverse=True)[:_MOST_NAMED]:
        if limit < len(nodes):
            line = tr('Node "{name}" is {amount:,.3f} m short of its pressure', name=nodes[limit].id, amount=amount)
        elif limit < 2 * len(nodes):
            line = tr(
                'Node "{name}" is {amount:,.3f} m above its maximum pressure',
                name=nodes[limit - len(nodes)].id,
                amount=amount,
            )
        else:
            name = links[limit - 2 * len(nodes)].id
            line = tr('Pipe "{name}" is {amount:,.3f} m/s too fast', name=name, amount=amount / HEAD_PER_VELOCITY)
        lines.append(f"{line} ({case_name})." if len(problem.cases) > 1 else f"{line}.")
    if len(worst) > _MOST_NAMED:
        lines.append(tr("…and {count} more.", count=len(worst) - _MOST_NAMED))
    advice = tr(
        "Check the elevations, demands and source heads there. Then ease the limits, raise a source, free more pipes "
        "or add larger sizes."
    )
    return NoSolutionError("\n".join([opening, *lines, advice]))
