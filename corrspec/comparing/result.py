"""What a comparison found."""

from dataclasses import dataclass, field
from typing import Any

from corrspec.comparing.changes import Amounts, Change, Edit
from corrspec.simulation.common_random_numbers import Target


@dataclass(frozen=True)
class Measured:
    effect: Amounts
    margin: Amounts


@dataclass
class Comparison:
    changes: list[Change]
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """What the comparison may have missed."""
    targets: list[Target] = field(default_factory=list)
    shown_percents: tuple[float, ...] = ()
    old: Measured | None = None
    new: Measured | None = None
    """Each spec's own figures."""
    total: Measured | None = None
    rest: Measured | None = None
    """Of the changes that were too many to measure one by one."""
    interaction: Measured | None = None
    rows: int = 0
    withheld: set[str] = field(default_factory=set)
    """The targets on which some effect could not be trusted. The cautions say why."""

    def as_dict(self) -> dict[str, Any]:
        together = {"total": self.total, "rest": self.rest, "interaction": self.interaction}
        return {
            "changes": [*map(_change, self.changes)],
            **{key: part and part.effect for key, part in together.items()},
            "margins": {key: part and part.margin for key, part in together.items()},
            "old": self.old and self.old.effect,
            "new": self.new and self.new.effect,
            "samples": self.rows,
            "notes": [*self.cautions, *self.notes],
        }


def _change(change: Change) -> dict[str, Any]:
    statements = [*map(_statement, change.edits)]
    return {
        "name": change.name,
        "kind": change.kind,
        **{
            side: "\n".join(filter(None, (item[side] for item in statements))) or None
            for side in ("old", "new")
        },
        "statements": statements,
        "effect": change.effect,
        "margin": change.margin,
        "note": change.note or None,
    }


def _statement(edit: Edit) -> dict[str, Any]:
    return {"name": edit.name, "old": edit.old and edit.old.text, "new": edit.new and edit.new.text}
