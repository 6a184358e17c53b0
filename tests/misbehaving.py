"""A method that fails in a worker, which imports it from here."""

import os

import numpy as np

from rml.base.errors import LicenceError
from rml.race.protocol import Estimate, Kind


class Misbehaving:
    def __init__(self, way, isolated=True):
        self.way, self.isolated, self.process = way, isolated, os.getpid()

    def estimate(self, job):
        return Estimate("", Kind.SOLVER if self.isolated else Kind.BOUNDS, isolated=self.isolated)

    def run(self, job, board, budget):
        if os.getpid() != self.process:
            if self.way == "abort":
                os.write(2, b"ERROR: out of tokens\n")
                os.abort()
            raise LicenceError("no licence")
        board.offer(np.ones(3))
        board.raise_bound(1.0)
