"""What stored scores are about, and whether they fit the problem at hand."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._scores import Score


class ProblemSignature(NamedTuple):
    """What can be told of a problem. A field that is None is not known, and fits anything."""

    variables: dict[str, str] | None = None
    """A description of each variable, by its name or number."""
    negated: list[int] | None = None
    """The objectives that the user maximises, whose stored values are negated."""
    problem: str | None = None
    """What the host calls the problem."""
    options: dict[str, str] | None = None
    """A digest for each choice among objects that print alike."""
    contents: dict[str, str] | None = None
    """A digest for each option that may hold more than it prints."""

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> ProblemSignature:
        stored = stored or {}
        return cls(*(stored.get(field) for field in cls._fields))

    def of_designs(self, names: Sequence[Any] | None) -> ProblemSignature:
        """Return what must still fit if only the points are used, and of them only ``names``."""
        variables = self.variables
        if variables and names and all(str(name) in variables for name in names):
            variables = {str(name): variables[str(name)] for name in names}
        return ProblemSignature(variables, options=self.options)

    def require_same(
        self, stored: ProblemSignature, where: str, advice: str, *, exactly: bool
    ) -> None:
        """Refuse scores that were stored for another problem. ``where`` names their source.

        Variables must have the same names, and with ``exactly`` the same ranges and options too.
        """
        self._require_same_options(stored, where, advice)
        self._require_same_variables(stored, where, advice, exactly)
        if stored.negated not in (None, self.negated):
            raise ValueError(
                f"{where} is from a run that maximised the objectives {stored.negated}, and this "
                f"one maximises {self.negated}. {advice}"
            )
        if self.problem and stored.problem not in (None, self.problem):
            raise ValueError(
                f"{where} is from the problem {stored.problem}, and this is {self.problem}. "
                f"{advice} If the scores do hold here, pass their to_csv() as history=. If only "
                "the designs are of use, pass them as related=."
            )

    def _require_same_options(self, stored: ProblemSignature, where: str, advice: str) -> None:
        for name, traits in (self.options or {}).items():
            differs = (stored.options or {}).get(name) not in (None, traits)
            if stored.variables and self.variables:
                differs |= stored.variables.get(name) != self.variables[name]
            if differs:
                raise ValueError(
                    f"{where} is for other options of variable {name}. They are objects that "
                    "print alike, so there is no telling which is which. Give them a __repr__. "
                    f"{advice}"
                )

        for option, content in (self.contents or {}).items():
            if (stored.contents or {}).get(option, content) != content:
                raise ValueError(
                    f"{where} is for other options of variable {option.rpartition(':')[0]}: one of "
                    f"them prints as it did, but has other content. {advice}"
                )

    def _require_same_variables(
        self, stored: ProblemSignature, where: str, advice: str, exactly: bool
    ) -> None:
        if not (stored.variables and self.variables):
            return
        for name in self.variables | stored.variables:
            was = stored.variables.get(name, "absent")
            now = self.variables.get(name, "absent")
            if "absent" in (was, now) or (exactly and was != now):
                label = name if name.isdigit() else repr(name)
                if exactly:
                    advice += " If only ranges or options changed, pass this file as history=."
                raise ValueError(
                    f"{where} is for other variables: variable {label} was {was} and is now "
                    f"{now}. {advice}"
                )


def misfit(where: str, score: Score, advice: str) -> ValueError:
    """Return the error for a stored score with other numbers of objectives or constraints."""
    return ValueError(
        f"{where} has {len(score.F)} objective, {len(score.G)} inequality and {len(score.H)} "
        f"equality constraint values a point, unlike this problem. {advice}"
    )
