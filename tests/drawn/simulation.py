"""The objective of a drawn program. It keeps its own list of calls, in a file for any worker."""

import json
import random
import zlib

import numpy as np

from tests.drawn.encodings import ENCODINGS


class SimulationError(RuntimeError):
    pass


def luck_of(features):
    return zlib.crc32(repr(features).encode())


def label_of(features):
    """Text, of which some would pass for a number."""
    return f"{luck_of(features) % 7:02}{'e' if luck_of(features) % 3 == 0 else 'x'}42"


class Simulation:
    def __init__(self, program, calls_file):
        self.program = program
        self.calls_file = calls_file
        calls_file.touch()

    def true_values(self, features):
        centres = (0.35, 0.7, 0.5)[: self.program.n_obj]
        weights = np.arange(1, len(features) + 1)
        return [float(1 + weights @ (np.array(features) - centre) ** 2) for centre in centres]

    def constraint(self, member):
        return 0.25 - self.features(member)[0]

    def features(self, member):
        return ENCODINGS[self.program.members].features(member)

    def fails_at(self, features):
        return self.program.fault in ("errors", "NaN") and luck_of(features) % 8 == 0

    def __call__(self, member):
        stop_at = self.program.interrupted_at
        if stop_at is not None and len(self.calls()) >= stop_at:
            raise KeyboardInterrupt

        features = self.features(member)
        values = self.true_values(features)
        if self.program.fault == "noise":
            values = [value + random.SystemRandom().gauss(0, 0.01) for value in values]
        if self.fails_at(features):
            values = [np.nan] * len(values)
        with self.calls_file.open("a") as file:
            file.write(json.dumps([features, values]) + "\n")
        if self.fails_at(features) and self.program.fault == "errors":
            raise SimulationError("no mesh")
        return values

    def calls(self):
        """Return the features and the values of each call so far."""
        whole_lines = self.calls_file.read_text().split("\n")[:-1]
        return [(tuple(features), values) for features, values in map(json.loads, whole_lines)]
