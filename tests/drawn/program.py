"""What a drawn program is, and how Hypothesis draws one. A new option is added here."""

from dataclasses import dataclass, replace

from hypothesis import strategies as st

import popinit_plugins as pp
from tests.pymoo.problems import ALGORITHMS
from tests.surfaces import METHODS

OWN = "the host's own"
REFINED = "refined"
STARTS = [*METHODS, pp.Around(), pp.Sweep()]
DEAP_LOOPS = ["eaSimple", "eaMuPlusLambda"]
# The first takes only bits, and the second asks a person for preferences.
PYMOO_ALGORITHMS = sorted(set(ALGORITHMS) - {"BGA", "PINSGA2"})

SAME_RUN = ["nothing", "a larger limit", "a smaller limit", "Sweep's options", "the workers"]
NEW_RUN = ["the size", "the seed", "the method", "include"]
REFUSED_RUN = ["the outputs"]


@dataclass(frozen=True)
class Program:
    host: str
    start: object = OWN
    members: str = "reals"
    in_a_study: bool = False
    n: int = 8
    seed: int = 1
    limit: int = 64

    n_obj: int = 1
    constrained: bool = False
    fault: str | None = None
    has_other_outputs: bool = False

    include: str | None = None
    history: bool = False
    related: bool = False
    rules: bool = False
    log: bool = False
    workers: str | None = None
    calls_per_worker: int | None = None
    retries: int = 0

    interrupted_at: int | None = None
    change: str | None = None
    """What is different when the program is run again on its log."""

    @property
    def has_generations(self):
        return self.host not in ("initialize", "AskTell")

    @property
    def is_looked_after(self):
        """Whether it has a `SafeEvaluator` or a `SafeMap`."""
        return bool(self.log or self.workers or self.retries or self.fault in ("errors", "NaN"))

    def changed(self):
        """Return the program that is run second."""
        other_method = pp.Halton() if self.start == pp.Latin() else pp.Latin()
        changes = {
            "a larger limit": {"limit": self.limit + 32},
            "a smaller limit": {"limit": self.limit - 24},
            "Sweep's options": {"start": pp.Sweep(self.limit - 8, batch=2, model=False)},
            "the workers": {
                "workers": None if self.workers else "threads",
                "calls_per_worker": None,
            },
            "the size": {"n": self.n + 4},
            "the seed": {"seed": self.seed + 1},
            "the method": {"start": other_method},
            "include": {"include": "scored" if self.include == "points" else "points"},
            "the outputs": {"n_obj": self.n_obj + 1},
        }
        return replace(self, interrupted_at=None, **changes.get(self.change, {}))

    def without_us(self):
        """Return what the host would run alone."""
        kept = ("host", "members", "n", "seed", "limit", "n_obj", "constrained")
        return Program(**{name: getattr(self, name) for name in kept})


def _seldom(draw, *values):
    return draw(st.sampled_from([None, None, *values]))


def _host_and_members(draw, family):
    if family == "any pymoo algorithm":
        members = draw(st.sampled_from(["reals"] * 7 + ["named"]))
        return draw(st.sampled_from(PYMOO_ALGORITHMS)), members
    kinds = ["reals", "whole numbers", "named", "orders"]
    if family == "no host":
        return draw(st.sampled_from(["initialize", "AskTell"])), draw(st.sampled_from(kinds))
    if family == "DEAP":
        return draw(st.sampled_from(DEAP_LOOPS)), draw(
            st.sampled_from([*kinds, "objects", "trees"])
        )
    members = draw(st.sampled_from([*kinds, "objects"]))
    if members == "named":
        return "MixedVariableGA", members
    return draw(st.sampled_from(["GA", "NSGA2"])), members


def _start(draw, family, members):
    if members in ("objects", "trees"):
        return draw(st.sampled_from([REFINED, OWN]))
    methods = [each for each in STARTS if each.permutations or members != "orders"]
    sweeps = [each for each in methods if isinstance(each, pp.Sweep)]
    kinds = [st.sampled_from(methods), st.sampled_from(sweeps)]
    if family != "no host":
        kinds.append(st.sampled_from([REFINED, REFINED, OWN]))
    return draw(st.one_of(kinds))


def _changes_of(program):
    """Return the rows of "Changing a run" that this program can meet."""
    changes = {*SAME_RUN, *NEW_RUN, *REFUSED_RUN}
    if not isinstance(program.start, pp.Sweep):
        changes -= {"Sweep's options"}
    if program.start == OWN:
        changes -= {"include"}
    if program.members in ("objects", "trees"):
        changes -= {"the method"}
    if program.host in DEAP_LOOPS:  # its seed is only the state of `random`, with rules of its own
        changes -= {"the seed"}
    if program.host == "AskTell":
        changes -= {"the workers", "the outputs"}
    if program.host in ALGORITHMS and program.host != "NSGA2":
        changes -= {"the outputs"}
    return sorted(changes)


FAMILIES = ["any pymoo algorithm", "pymoo's encodings", "DEAP", "no host"]


@st.composite
def programs(draw, family):
    host, members = _host_and_members(draw, family)
    start = _start(draw, family, members)
    n_obj = draw(st.sampled_from([1, 2]))
    if host in ALGORITHMS or host == "MixedVariableGA":
        n_obj = ALGORITHMS.get(host, (None, 1))[1]

    program = Program(
        host,
        start,
        members,
        seed=draw(st.integers(1, 50)),
        limit=draw(st.sampled_from([64, 88])),
        n_obj=n_obj,
        constrained=draw(st.booleans()),
        fault=_seldom(draw, "errors", "NaN", "noise"),
        has_other_outputs=draw(st.booleans()),
        rules=members in ("reals", "whole numbers", "named") and bool(_seldom(draw, True)),
    )
    if start != OWN:
        include = "points" if isinstance(start, pp.Around) else _seldom(draw, "points", "scored")
        program = replace(program, include=include, history=bool(_seldom(draw, True)))
        program = replace(program, related=bool(_seldom(draw, True)))
    evaluates = program.has_generations or start.evaluates
    if evaluates and draw(st.integers(0, 9)) == 9:
        return replace(
            program, in_a_study=True, fault=None, include=None, history=False, related=False
        )

    if host != "AskTell":
        workers = _seldom(draw, None, None, "threads", "threads", "processes")
        program = replace(program, workers=workers, retries=_seldom(draw, 1) or 0)
        if workers == "processes" and program.has_generations:
            program = replace(program, calls_per_worker=_seldom(draw, 15))
    if draw(st.integers(0, 3)) == 3:
        return program
    program = replace(program, log=True, interrupted_at=_seldom(draw, 3, 13, 29, 50))
    changes = st.sampled_from(_changes_of(program))
    return replace(program, change=draw(st.one_of(st.just("nothing"), changes)))
