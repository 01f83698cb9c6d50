"""The kinds of line in a log, as records. No other module knows the keys of a line.

To add a field, give it to its record with a default, and add it to that record's `to_line` and
`from_line`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._scores import SHARED, Score
from .as_json import digest, floats_to_json, from_json, to_json
from .lines import Format
from .signature import ProblemSignature

FORMAT = Format(
    "log",
    3,
    keys=frozenset({"x", "stage"}),
    rescue='To keep its evaluations, put this in its place as the first line: {"popinit_log": 3}',
)
DAMAGE = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, RecursionError)
"""What reading a damaged line may raise."""
GENERATIONS = "generations"
"""The stage of the evaluations that the host asked for. All others belong to a start."""
CHECKS = "checks for an outage"
"""The stage of a point that has worked before, and is evaluated again after a streak of errors."""

Line = dict[str, Any]


def header_of(signature: ProblemSignature) -> Line:
    """Return the fields of a log's first line."""
    return {key: value for key, value in signature._asdict().items() if value is not None}


def signature_in(header: Line | None) -> ProblemSignature:
    signature = ProblemSignature.from_dict(header)
    if not isinstance(signature.variables or {}, dict):
        raise TypeError("variables of the wrong form")
    return signature


@dataclass(slots=True, eq=False)
class Entry:
    """One evaluation."""

    x: Any
    """The point, as JSON."""
    score: Score
    stage: str
    number: int
    """Its place in the order in which it was asked for. Results may arrive in another order."""
    final: bool
    """False for a failure that was still to be tried again."""
    line: int = 0
    """Where it was read, for an error that names the line."""
    seen: Any = None
    """What the objective was given, if a start's variables were first made into something else."""
    attributes: dict[str, Any] | None = None
    """What else an individual carried that the objective may have read."""
    place: int | None = None
    """In a host's batch, how many evaluations the run had counted before. Format 2 lacks it."""
    contents: dict[str, str] | None = None
    """Digests of what the point and its attributes hold beyond how they print."""

    @property
    def is_of_a_start(self) -> bool:
        """Whether a method asked for it. A refined start's members are the host's, with places."""
        return self.stage != GENERATIONS and self.place is None

    @property
    def name(self) -> str:
        """What a `Void` calls it. Unlike its line's number, this survives a deleted line."""
        return digest([self.x, self.number])[:12]

    @property
    def evaluated(self) -> Any:
        """The point as the host's generations would ask for it."""
        return self.x if self.seen is None else self.seen

    def to_line(self, extra: dict[str, Any] | None) -> Line:
        """``extra`` has the score's other outputs as JSON, without those that JSON cannot hold."""
        score = self.score
        line = {"x": self.x}
        if self.seen is not None:
            line["seen"] = self.seen
        if self.attributes:
            line["attributes"] = self.attributes
        if self.contents:
            line["contents"] = self.contents
        if score.error is not None:
            line["error"] = score.error
        for key, values in (("F", score.F), ("G", score.G), ("H", score.H)):
            if len(values):
                line[key] = floats_to_json(values)
        if score.shared:
            line["batch"] = True
        elif extra is not None:
            line["extra"] = extra
        if self.final and score.failed:
            line["final"] = True
        line["stage"] = self.stage
        line["n"] = self.number
        if self.place is not None:
            line["place"] = self.place
        if score.seconds is not None:
            line["seconds"] = round(score.seconds, 6)
        return line

    @classmethod
    def from_line(cls, line: Line, line_number: int, default_number: int) -> Entry:
        score = _score_in(line)
        return cls(
            x=line["x"],
            score=score,
            stage=str(line.get("stage", "start")),
            number=int(line.get("n", default_number)),
            final="final" in line or not score.failed,
            line=line_number,
            seen=line.get("seen"),
            attributes=dict(line["attributes"]) if "attributes" in line else None,
            contents=dict(line["contents"]) if "contents" in line else None,
            place=int(line["place"]) if "place" in line else None,
        )


def is_of_format_1(evaluation: Line) -> bool:
    """Tell whether the line of an evaluation was written in the first format."""
    return "n" not in evaluation


def _score_in(line: Line) -> Score:
    seconds = float(line["seconds"]) if "seconds" in line else None
    if "error" in line:
        marks = {SHARED: True} if "batch" in line else None
        return Score(error=str(line["error"]), extra=marks, seconds=seconds)
    F = np.array(line.get("F", ()), float)
    G = np.array(line.get("G", ()), float)
    H = np.array(line.get("H", ()), float)
    if F.size == 0 or not F.ndim == G.ndim == H.ndim == 1:
        raise ValueError("scores of the wrong shape")
    extra = {name: from_json(value) for name, value in line.get("extra", {}).items()}
    return Score(F, G, H, extra or None, seconds=seconds)


class Plan(NamedTuple):
    """All that a refined start needs in order to ask for the same members again."""

    allowance: int
    climbs: bool
    generator_states: list[Any] | None = None
    """Those of the global generators, and of the host's own. Only a first opening has them."""


@dataclass(frozen=True)
class Opening:
    """A start begins, or is taken up again."""

    method: str | None
    version: str | None
    seed: Any
    """The state of the start's generator, as JSON."""
    workers: int | None
    diverged: bool = False
    """Whether the start's earlier evaluations are no longer replayed."""
    leaves_generations: bool = False
    """Whether the start searches on, so that the run's generations so far become history."""
    size: int | None = None
    """The number of members. Releases up to 0.4.0 noted neither this nor ``include``."""
    include: str | None = None
    """A digest of the known solutions."""
    plan: Plan | None = None
    """That of a refined start."""

    def to_line(self) -> Line:
        line = {
            "method": self.method,
            "version": self.version,
            "seed": self.seed,
            "workers": self.workers,
        }
        if self.diverged:
            line["astray"] = True
        if self.leaves_generations:
            line["searches_on"] = True
        if self.size is not None:
            line |= {"size": self.size, "include": self.include}
        if self.plan is not None:
            line["plan"] = to_json(tuple(self.plan))
        return line

    @classmethod
    def from_line(cls, line: Line) -> Opening:
        return cls(
            method=str(line["method"]) if "method" in line else None,
            version=line.get("version"),
            seed=line["seed"],
            workers=int(line["workers"]) if "workers" in line else None,
            diverged=bool(line.get("astray")),
            leaves_generations=bool(line.get("searches_on")),
            size=int(line["size"]) if "size" in line else None,
            include=line.get("include"),
            plan=Plan(*from_json(line["plan"])) if "plan" in line else None,
        )


@dataclass(frozen=True)
class RepairAnswer:
    """What the repair made of a point."""

    point_digest: str
    x: Any = None
    """The repaired point, as JSON, or None if the repair left the point as it was."""
    failed: bool = False
    """Format 1 also noted the points that could not be repaired."""

    def to_line(self) -> Line:
        line = {"repair": self.point_digest}
        if self.x is not None:
            line["x"] = self.x
        return line

    @classmethod
    def from_line(cls, line: Line) -> RepairAnswer:
        failed = "x" in line and line["x"] is None
        return cls(line["repair"], line.get("x"), failed)


@dataclass(frozen=True)
class Asked:
    """`AskTell` has handed out a round of points. Format 1 kept only a digest of them."""

    points: list[Any] = field(default_factory=list)
    digest: str | None = None

    def to_line(self) -> Line:
        return {"asked": self.digest or self.points}

    @classmethod
    def from_line(cls, line: Line) -> Asked:
        if isinstance(line["asked"], str):
            return cls(digest=line["asked"])
        return cls(list(line["asked"]))


class Remarks(NamedTuple):
    """What a start's report says beyond its evaluations."""

    notes: list[str]
    hand_over: Any
    penalties: list[tuple[int, float]]
    n_unrepaired: int
    groups: list[dict[str, Any]] | None = None


class GlobalMove(NamedTuple):
    """How a start moved one of the global random generators."""

    generator: int
    digest_before: str
    state_after: Any


@dataclass(frozen=True)
class FinishedStart:
    """All that the same call needs to get its members without a search."""

    call_digest: str
    limits_digest: str
    n_eval: int
    seconds: float
    members: list[Any]
    scored: list[int]
    topped_up: list[int]
    generator_state: Any
    global_moves: list[GlobalMove]
    remarks: Remarks
    line: int = 0

    def to_line(self) -> Line:
        moves = [[which, before, to_json(after)] for which, before, after in self.global_moves]
        *report, groups = self.remarks
        line = {
            "finished": self.call_digest,
            "limits": self.limits_digest,
            "n_eval": self.n_eval,
            "seconds": to_json(self.seconds),
            "members": self.members,
            "scored": self.scored,
            "topped_up": self.topped_up,
            "generator": to_json(self.generator_state),
            "globals": moves,
            "report": to_json(tuple(report)),
        }
        if groups is not None:
            line["groups"] = to_json(groups)
        return line

    @classmethod
    def from_line(cls, line: Line, line_number: int) -> FinishedStart:
        moves = []
        for which, before, after in line["globals"]:
            moves.append(GlobalMove(which, before, from_json(after)))
        return cls(
            call_digest=line["finished"],
            limits_digest=line["limits"],
            n_eval=int(line["n_eval"]),
            seconds=float(from_json(line["seconds"])),
            members=line["members"],
            scored=line["scored"],
            topped_up=line["topped_up"],
            generator_state=from_json(line["generator"]),
            global_moves=moves,
            remarks=Remarks(*from_json(line["report"]))._replace(
                groups=from_json(line.get("groups"))
            ),
            line=line_number,
        )


@dataclass(frozen=True)
class ProblemName:
    """The problem's name, in a log whose first line lacks it."""

    name: str

    def to_line(self) -> Line:
        return {"problem": self.name}


@dataclass(frozen=True)
class FirstBatch:
    """The first points that a host asked for, and the global generators' states at that moment."""

    size: int
    digest: str
    global_states: list[Any] | None = None
    version: str | None = None
    """0.4.0 noted none, and wrote this line for a refined start too."""

    def to_line(self) -> Line:
        states = to_json(self.global_states)
        return {"first_batch": [self.size, self.digest], "globals": states, "version": self.version}

    @classmethod
    def from_line(cls, line: Line) -> FirstBatch:
        size, points_digest = line["first_batch"]
        return cls(size, points_digest, from_json(line.get("globals")), line.get("version"))


@dataclass(frozen=True)
class Traceback:
    """Where the first failure of a kind was raised."""

    kind: str
    text: str

    def to_line(self) -> Line:
        return {"traceback": self.text, "kind": self.kind}


@dataclass(frozen=True)
class Void:
    """Some earlier failures are believed no longer, so their points are tried again."""

    names: frozenset[str] | None = None
    """None stands for all failures so far."""

    def to_line(self) -> Line:
        return {"void": True if self.names is None else sorted(self.names)}

    @classmethod
    def from_line(cls, line: Line) -> Void:
        if line["void"] is True:
            return cls()
        return cls(frozenset(line["void"]))


Note = Opening | RepairAnswer | Asked | FinishedStart | ProblemName | FirstBatch | Traceback | Void
"""Any record but an evaluation."""


def record_in(line: Line, line_number: int, default_number: int) -> Entry | Note:
    """Read any line but the first. An evaluation without a number gets ``default_number``."""
    if "seed" in line:
        return Opening.from_line(line)
    if "repair" in line:
        return RepairAnswer.from_line(line)
    if "asked" in line:
        return Asked.from_line(line)
    if "finished" in line:
        return FinishedStart.from_line(line, line_number)
    if "problem" in line:
        return ProblemName(line["problem"])
    if "first_batch" in line:
        return FirstBatch.from_line(line)
    if "traceback" in line:
        return Traceback(str(line["kind"]), str(line["traceback"]))
    if "void" in line:
        return Void.from_line(line)
    return Entry.from_line(line, line_number, default_number)
