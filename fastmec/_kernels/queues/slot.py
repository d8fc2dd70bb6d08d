"""A slot of the queues, step by step."""

from fastmec._kernels.costs import CostModel
from fastmec._kernels.queues.accounts import settle
from fastmec._kernels.queues.arrivals import Arrivals
from fastmec._kernels.queues.dispatchers import Dispatcher, dispatch
from fastmec._kernels.queues.phones import run_phones
from fastmec._kernels.queues.servers import group_by_server, run_servers
from fastmec._kernels.queues.state import QueueOutcome, Queues
from fastmec._kernels.support.jit import lean_kernel

STEPS = DISPATCH, PHONES, GROUP, SERVERS, SETTLE = range(5)
SHARED_STEPS = PHONES, SERVERS  # Their parts do not touch each other, so threads may share them.
Span = tuple[int, int]


@lean_kernel
def play(
    queues: Queues,
    model: CostModel,
    arrivals: Arrivals,
    dispatcher: Dispatcher,
    out: QueueOutcome,
    rows: Span,
    steps: Span,
    share: Span,
) -> None:
    """These steps of these rows, into the outcome's rows from 0. `share` is part i of n."""
    for row in range(rows[0], rows[1]):
        for step in range(steps[0], steps[1]):
            count = len(queues.users) if step == PHONES else len(queues.sites)
            start, stop = share[0] * count // share[1], (share[0] + 1) * count // share[1]
            if step == DISPATCH:
                dispatch(queues, model, arrivals, row, dispatcher)
            elif step == PHONES:
                run_phones(queues, model, arrivals, row, start, stop)
            elif step == GROUP:
                group_by_server(queues)
            elif step == SERVERS:
                run_servers(queues, model, start, stop)
            else:
                settle(queues, model, arrivals, row, out, row - rows[0])
