"""A scenario's cost model, in the form that kernels take."""

from fastmec._kernels.costs import LOCAL, PHYSICS, UPLOAD, CostModel, tabulate
from fastmec._kernels.support.jit import records
from fastmec._scenario.model import Scenario
from fastmec._world.population import Tasks, Users


def cost_model(scenario: Scenario, tasks: Tasks, users: Users) -> CostModel:
    values = vars(scenario) | {"channel_bandwidth": scenario.bandwidth / scenario.channels}
    physics, requests = records(1, PHYSICS), len(tasks.cycles) + 1
    physics[0] = tuple(values[name] for name in PHYSICS.names or ())
    tables = records(requests, LOCAL), records(2 * requests, UPLOAD)
    model = CostModel(physics, *tables, users.tx_power, users.device_cpu)
    tabulate(model, *tasks)
    return model
