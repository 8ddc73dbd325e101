"""The `answer` statement, which says which outputs lead."""

from collections.abc import Sequence

from corrspec.compiler.scope import Scope
from corrspec.core.diagnostics import refusal
from corrspec.core.names import name_key
from corrspec.language.expression import Expression
from corrspec.language.nesting import list_entries
from corrspec.plan import Column, Settings


def read_answers(scope: Scope, listed: Expression) -> tuple[str, ...]:
    keys = []
    for entry in list_entries(listed) or ():
        if len(entry.steps) > 1 or entry.steps[0].kind != "name":
            hint = "Give it a name, as in total = a + b, and write answer total."
            raise refusal("type", "answer takes the names of outputs.", entry.span, hint)
        scope.require_known(entry)
        keys.append(name_key(entry.steps[0].word))
    return tuple(dict.fromkeys(keys))


def require_outputs(scope: Scope, settings: Settings, columns: Sequence[Column]) -> None:
    outputs = {column.key for column in columns if column.kind == "output"}
    for key in (key for key in settings.answers if key not in outputs):
        name = scope.names[key].text if key in scope.names else key
        hint = "An output is worked out from the inputs in each trial, as total = a + b is."
        raise refusal(
            "type", f"{name} is not an output, so it cannot be the answer.", settings.spans["answers"], hint
        )
