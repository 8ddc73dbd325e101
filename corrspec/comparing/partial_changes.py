"""Puts together the old spec with some of the changes made."""

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass

from corrspec.comparing.items import Item, Key
from corrspec.comparing.rewriting import with_risks
from corrspec.comparing.versions import Version
from corrspec.compiler.pipeline import compile_spec
from corrspec.core.diagnostics import Source
from corrspec.core.places import Place
from corrspec.language.construct import At
from corrspec.language.statements import Spec
from corrspec.plan import Plan
from corrspec.tables.source import Tables


class _NoText(Source):
    """The statements come from two texts, so neither can be quoted."""

    def excerpt(self, span: Place, most: int = 200) -> str:
        return ""


@dataclass(frozen=True)
class Mixer:
    old: Version
    new: Version
    before: Mapping[Key, Item]
    after: Mapping[Key, Item]
    tables: Tables

    def plan(self, changed: Set[Key], rows: int) -> Plan:
        """With the new spec's items for these keys. It is always stratified, whatever the specs' sampling."""
        keys = sorted({*self.before, *changed})
        items = [item for key in keys if (item := (self.after if key in changed else self.before).get(key))]
        registers: dict[str, list[str]] = {
            item.declares[0]: [] for item in items if item.meaning == "register"
        }
        for item in items:
            if item.register:
                registers.setdefault(item.register, []).append(item.statements[0].name.text)
        statements = [
            with_risks(statement, registers) if item.uses & registers.keys() else statement
            for item in items
            for statement in item.statements
        ]
        at, both = At(statements[0].span), (self.old.plan.settings, self.new.plan.settings)
        if not any(settings.refine for settings in both):
            statements.append(at.setting("refine", "off"))
        elif all(settings.refine and "refine" in settings.spans for settings in both):
            statements.append(at.setting("refine", "on"))
        spec = Spec.model_construct(statements=tuple(statements), source=_NoText(""))
        return compile_spec(spec, rows, 0, self.tables)

    def reached_by(self, changed: Set[Key]) -> set[str] | None:
        """The names that these items can move, or None if that may be any."""
        if any(key.kind not in ("name", "other") for key in changed):
            return None
        users: dict[str, set[str]] = defaultdict(set)
        for item in (*self.before.values(), *self.after.values()):
            for used in item.uses - {item.register}:
                users[used].update(item.declares)
            if item.register:
                users[item.declares[0]].add(item.register)
            elif item.key.kind != "name":
                for constant in item.uses - set(item.key.words):
                    users[constant].update(item.key.words)
        reached: set[str] = set()
        waiting = [word for key in changed if key.kind == "name" for word in key.words]
        while waiting:
            if (name := waiting.pop()) not in reached:
                reached.add(name)
                waiting += users[name]
        return reached
