"""Two specs to a Comparison."""

from collections.abc import Iterator
from pathlib import Path

from corrspec.comparing.changes import find_changes, find_renames
from corrspec.comparing.effects import measure_effects
from corrspec.comparing.items import Items
from corrspec.comparing.partial_changes import Mixer
from corrspec.comparing.result import Comparison
from corrspec.comparing.rewriting import tagged
from corrspec.comparing.versions import Version, read_version
from corrspec.core.names import join_words
from corrspec.core.number_format import in_full
from corrspec.language.statements import Spec
from corrspec.plan import Settings
from corrspec.tables.source import Tables


def compare(old_spec: Spec | None, new_spec: Spec | None, spare_tables: Path | None = None) -> Comparison:
    """None is an empty spec. A table that is not beside its spec is looked for in `spare_tables`."""
    spares = [spare_tables] if spare_tables else []
    beside_new = [Path(new_spec.source.folder or ".")] if new_spec else []
    old = read_version("OLD", old_spec, spares + beside_new) if old_spec else None
    new = read_version("NEW", new_spec, spares) if new_spec else None
    versions = [version for version in (old, new) if version]
    grids = {
        (tagged(version.side, path), part): grid
        for version in versions
        for (path, part), grid in version.plan.tables.grids.items()
    }
    tables = Tables(None, grids, sealed=True)
    renames = find_renames(old, new, tables) if old and new else {}
    before = Items(old, tables, renames).all() if old else {}
    after = Items(new, tables, {}).all() if new else {}
    found = Comparison(find_changes(before, after, renames))
    found.cautions += [
        f"{path} is not beside {version.side}, so {file} was read in its place. "
        "A change in that table would not show here."
        for version in versions
        for path, file in version.borrowed.items()
    ]
    if not (old and new):
        which = "Both specs are" if not versions else "NEW is" if old else "OLD is"
        found.notes.append(f"{which} empty, so there are no effects to measure.")
        return found
    found.notes += _run_settings(old, new)
    found.shown_percents = new.plan.settings.shown_percents
    if found.changes:
        measure_effects(found, Mixer(old, new, before, after, tables))
    return found


def _run_settings(old: Version, new: Version) -> Iterator[str]:
    before, after = (_stated(version.plan.settings) for version in (old, new))
    if moved := [
        f"{word} went from {before[word]} to {after[word]}" for word in after if before[word] != after[word]
    ]:
        yield (
            f"The setting {join_words(moved)}. That is no change in meaning, "
            "though a run's figures may differ by sampling error."
        )
    if old.plan.settings.shown_percents != new.plan.settings.shown_percents:
        percents = join_words([f"P{in_full(percent)}" for percent in new.plan.settings.shown_percents])
        yield f"The percentiles to show are now {percents}. That is no change in meaning."
    if old.plan.settings.answers != (answers := new.plan.settings.answers):
        names = join_words([new.plan.column_of[key].name for key in answers]) or "the last output"
        yield f"The answer is now {names}. That changes no figure."


def _stated(settings: Settings) -> dict[str, str]:
    state = f"({', '.join(map(str, settings.generator_state))})" if settings.generator_state else ""
    return {
        "samples": f"{settings.samples:,}",
        "seed": str(settings.seed),
        "sampling": settings.sampling,
        "refine": "on" if settings.refine else "off",
        "tolerance": in_full(settings.tolerance),
        "generator": settings.generator + state,
        "normals": settings.normals,
    }
