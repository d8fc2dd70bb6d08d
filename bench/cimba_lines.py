"""Two first-come queues in a row, as a model of the package cimba."""

import cimba

from bench.test_queues import LOAD


class Line(cimba.Model):
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / LOAD)
    sending: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    serving: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    uplink: cimba.Container
    server: cimba.Container
    count: float = 0.0
    served: cimba.Output[float]

    @cimba.process
    def arrive(self):
        while True:
            cimba.hold(self.gap.next())
            self.uplink.put(1)

    @cimba.process
    def send(self):
        while True:
            self.uplink.get(1)
            cimba.hold(self.sending.next())
            self.server.put(1)

    @cimba.process
    def serve(self):
        while True:
            self.server.get(1)
            cimba.hold(self.serving.next())
            self.count += 1

    @cimba.on_end
    def measure(self):
        self.served = self.count
