"""Designs whose outputs come from public simulators.

They need ``pip install ".[simulators]"``, and the circuits need the program ngspice. Each library
is imported where it is used, so that the other designs run without it.
"""

from __future__ import annotations

import re
import subprocess
from functools import cache
from typing import Any

import numpy as np
from pymoo.core.problem import ElementwiseProblem

Outputs = tuple[list[float], list[float]]


class Simulated(ElementwiseProblem):
    """A design with two objectives. A simulation that gives no result is NaN throughout."""

    def __init__(self, bounds: list[tuple[float, float]], n_constraints: int) -> None:
        low, high = np.array(bounds, float).T
        super().__init__(n_var=len(bounds), n_obj=2, n_ieq_constr=n_constraints, xl=low, xu=high)

    def simulate(self, x: np.ndarray) -> Outputs | None:
        raise NotImplementedError

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        outputs = self.simulate(x)
        if outputs is None:
            outputs = [np.nan] * self.n_obj, [np.nan] * self.n_ieq_constr
        out["F"], out["G"] = outputs


def _ngspice(netlist: str, *names: str) -> list[float] | None:
    """Run a netlist, and return the values that it prints under these names."""
    run = subprocess.run(["ngspice", "-b"], input=netlist, capture_output=True, text=True)
    printed = dict(re.findall(r"^(\w+)\s*=\s*([-+.\deE]+)", run.stdout, re.MULTILINE))
    if not all(name in printed for name in names):
        return None
    return [float(printed[name]) for name in names]


_OPAMP = """two-stage operational amplifier
.model n nmos level=1 vto=0.7 kp=110u gamma=0.4 phi=0.7 tox=14n cgso=220p cgdo=220p lambda={}
.model p pmos level=1 vto=-0.7 kp=50u gamma=0.57 phi=0.8 tox=14n cgso=220p cgdo=220p lambda={}
vdd vdd 0 3.3
vin plus 0 dc 1.65 ac 1
lloop out minus 1g
cloop minus 0 1
ibias vdd bias {bias}u
m8 bias bias 0 0 n w=5u l=1u
m5 tail bias 0 0 n w={tail}u l=1u
m1 left minus tail 0 n w={pair}u l={n_length}u
m2 right plus tail 0 n w={pair}u l={n_length}u
m3 left left vdd vdd p w={mirror}u l={p_length}u
m4 right left vdd vdd p w={mirror}u l={p_length}u
m6 out right vdd vdd p w={driver}u l={p_length}u
m7 out bias 0 0 n w={sink}u l=1u
rzero right zero {zero}k
cmiller zero out {miller}p
cload out 0 10p
.control
op
let power = -3.3e3 * i(vdd)
let offset = 1e3 * abs(v(out) - 1.65)
print power offset
ac dec 20 10 10g
let phase = 180 / pi * cph(out)
meas ac gain find vdb(out) at=10
meas ac unity when vdb(out)=0
meas ac lag find phase when vdb(out)=0
.endc
.end
"""


class OpAmp(Simulated):
    """A CMOS operational amplifier's sizes: its power against its bandwidth."""

    _BOUNDS = {  # noqa: RUF012
        "bias": (1, 50),
        "tail": (1, 50),
        "pair": (1, 200),
        "mirror": (1, 100),
        "driver": (5, 500),
        "sink": (2, 200),
        "n_length": (0.5, 4),
        "p_length": (0.5, 4),
        "zero": (0.01, 20),
        "miller": (0.2, 10),
    }

    def __init__(self) -> None:
        super().__init__(list(self._BOUNDS.values()), 4)

    def simulate(self, x: np.ndarray) -> Outputs | None:
        sizes = dict(zip(self._BOUNDS, x, strict=True))
        netlist = _OPAMP.format(0.04 / sizes["n_length"], 0.05 / sizes["p_length"], **sizes)
        values = _ngspice(netlist, "power", "offset", "gain", "unity", "lag")
        if values is None:
            return None
        milliwatts, offset, gain, unity, lag = values
        margin = 180 + lag
        constraints = [1 - gain / 80, 1 - margin / 60, offset / 1 - 1, milliwatts / 2 - 1]
        return [milliwatts, -unity / 1e6], constraints


class WideOpAmp(OpAmp):
    """The same amplifier with looser limits, so that its power and bandwidth span decades."""

    _BOUNDS = {  # noqa: RUF012
        **OpAmp._BOUNDS,
        "bias": (0.5, 200),
        "tail": (1, 100),
        "pair": (1, 500),
        "mirror": (1, 200),
        "driver": (2, 1000),
        "sink": (1, 500),
    }

    def simulate(self, x: np.ndarray) -> Outputs | None:
        outputs = super().simulate(x)
        if outputs is None:
            return None
        (milliwatts, bandwidth), (gain, margin, offset, _) = outputs
        return [milliwatts, bandwidth], [gain, margin, offset, milliwatts / 30 - 1]


_PREAMPLIFIER = """common-emitter stage with a follower
.model q npn is=1e-14 bf=200 vaf=80 rb=50 cje=12p cjc=4p tf=0.4n
vcc vcc 0 12
vin source 0 dc 0 ac 1
rsource source in 600
cin in base {coupling}u
rup vcc base {upper}k
rdown base 0 {lower}k
q1 collector base emitter q
rcollector vcc collector {collector}k
rfeedback emitter bypassed {feedback}
remitter bypassed 0 {emitter}k
cbypass bypassed 0 {bypass}u
q2 vcc collector follower q
rfollower follower 0 {follower}k
cout follower out 100u
rload out 0 2k
.control
op
let power = -12e3 * i(vcc)
let below = v(collector) - v(emitter)
let above = 12 - v(collector)
print power below above
ac dec 20 0.01 1g
meas ac gain find vdb(out) at=5k
let fall = vdb(out) - gain + 3
meas ac low when fall=0 rise=1
meas ac high when fall=0 fall=1
.endc
.end
"""


class Preamplifier(Simulated):
    """The parts of a bipolar preamplifier: its power against its bandwidth."""

    _BOUNDS = {  # noqa: RUF012
        "coupling": (0.05, 10),
        "upper": (10, 500),
        "lower": (2, 100),
        "collector": (0.5, 30),
        "feedback": (1, 500),
        "emitter": (0.1, 10),
        "bypass": (1, 220),
        "follower": (0.5, 20),
    }

    def __init__(self) -> None:
        super().__init__(list(self._BOUNDS.values()), 5)

    def simulate(self, x: np.ndarray) -> Outputs | None:
        netlist = _PREAMPLIFIER.format(**dict(zip(self._BOUNDS, x, strict=True)))
        values = _ngspice(netlist, "power", "below", "above", "gain", "low", "high")
        if values is None:
            return None
        milliwatts, below, above, gain, low, high = values
        swing = [1 - below / 3, 1 - above / 3]
        constraints = [1 - gain / 32, low / 40 - 1, milliwatts / 60 - 1, *swing]
        return [milliwatts, -high / 1e6], constraints


class Airfoil(Simulated):
    """Sixteen shape weights and the angle of attack, in NeuralFoil: drag against lift."""

    def __init__(self, reynolds: float, thickness: float, moment: float) -> None:
        super().__init__([(0.05, 0.45)] * 8 + [(-0.3, 0.2)] * 8 + [(0, 10)], 5)
        self.reynolds = reynolds
        self.thickness = thickness
        self.moment = moment

    def simulate(self, x: np.ndarray) -> Outputs | None:
        import neuralfoil
        from scipy.stats import binom

        shape = {
            "upper_weights": x[:8],
            "lower_weights": x[8:16],
            "leading_edge_weight": 0.0,
            "TE_thickness": 0.0,
        }
        aero = neuralfoil.get_aero_from_kulfan_parameters(shape, x[16], self.reynolds)
        drag, lift, moment, confidence = (
            float(aero[name][0]) for name in ("CD", "CL", "CM", "analysis_confidence")
        )
        stations = np.array([0.3, 0.8])
        bernstein = binom.pmf(np.arange(8), 7, stations[:, None])
        spar, flap = np.sqrt(stations) * (1 - stations) * (bernstein @ (x[:8] - x[8:16]))
        constraints = [
            1 - spar / self.thickness,
            1 - flap / 0.03,
            -moment / self.moment - 1,
            1 - confidence / 0.9,
            drag / 0.03 - 1,
        ]
        return [100 * drag, -lift], constraints


class Polariser(Simulated):
    """Eight layers on glass, in tmm, that should pass one polarisation and reflect the other."""

    def __init__(self) -> None:
        super().__init__([(20, 250)] * 8, 0)

    def simulate(self, x: np.ndarray) -> Outputs | None:
        import tmm

        indices = [1, *[2.35, 1.38] * 4, 1.52]
        thicknesses = [np.inf, *x, np.inf]

        def reflectance(polarisation: str) -> float:
            each = [
                tmm.coh_tmm(polarisation, indices, thicknesses, np.radians(55), wavelength)["R"]
                for wavelength in (520, 560, 600, 640)
            ]
            return float(np.mean(each))

        return [reflectance("p"), 1 - reflectance("s")], []


@cache
def _hydrogen() -> Any:
    """Return the part of GRI-Mech 3.0 that has no carbon."""
    import cantera

    whole = cantera.Solution("gri30.yaml")
    species = [each for each in whole.species() if "C" not in each.composition]
    names = {each.name for each in species}
    reactions = [
        each for each in whole.reactions() if names.issuperset([*each.reactants, *each.products])
    ]
    return cantera.Solution(
        thermo="ideal-gas", kinetics="gas", species=species, reactions=reactions
    )


class Combustor(Simulated):
    """A stirred burner, in Cantera: its NO against its unburnt hydrogen. It may blow out.

    The variables are the equivalence ratio, the residence time in milliseconds, the inlet's
    temperature, the pressure in bar, and the share of steam.
    """

    def __init__(self) -> None:
        super().__init__([(0.15, 0.7), (0.05, 5), (300, 700), (1, 20), (0, 0.3)], 2)

    def simulate(self, x: np.ndarray) -> Outputs | None:
        import cantera

        ratio, milliseconds, inlet_temperature, bar, steam = x
        gas = _hydrogen()
        gas.TP = inlet_temperature, 1e5 * bar
        gas.set_equivalence_ratio(ratio, "H2", {"O2": 0.21, "N2": 0.79, "H2O": steam})
        inlet = cantera.Reservoir(gas, clone=True)
        exhaust = cantera.Reservoir(gas, clone=True)
        gas.equilibrate("HP")
        burner = cantera.IdealGasReactor(gas, clone=True)
        seconds = milliseconds / 1000
        feed = cantera.MassFlowController(inlet, burner, mdot=burner.mass / seconds)
        cantera.PressureController(burner, exhaust, primary=feed, K=0.01)
        network = cantera.ReactorNet([burner])
        network.rtol = 1e-6
        network.atol = 1e-12
        try:
            network.advance(15 * seconds)
        except cantera.CanteraError:
            return None
        if inlet_temperature + 200 > burner.T:
            return None

        nitric_oxide, unburnt = 1e6 * burner.phase["NO", "H2"].X
        litres = milliseconds * burner.T / bar / 1000
        return [nitric_oxide, unburnt], [burner.T / 1900 - 1, litres / 0.3 - 1]
