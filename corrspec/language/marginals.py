"""From a declaration's family, arguments and modifiers to its marginal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from corrspec.core.arrays import Numeric
from corrspec.core.diagnostics import Findings, refusal
from corrspec.core.names import count_of
from corrspec.core.number_format import in_full, shown
from corrspec.distributions.catalogue import find_family, make, parameter_name, settled
from corrspec.distributions.elicitation.search import percentile_of
from corrspec.distributions.finite import constant
from corrspec.distributions.marginal import ByRow, Marginal
from corrspec.distributions.parameters import Family, ParameterError, Parameters, require
from corrspec.distributions.truncation import SMALLEST_MASS, truncate
from corrspec.language.expression import Expression
from corrspec.language.fitted import fitted_call
from corrspec.language.nesting import as_distribution, list_entries, require_no_distribution
from corrspec.language.statements import Argument, Call, Declaration
from corrspec.language.values import Listing, Value, constant_list, entries, finite_number, one_per_row

Evaluator = Callable[[Expression], Value]

_MODIFIERS = {
    "truncate": Family("truncate", ("min", "max"), Marginal),
    "shift": Family("shift", ("amount",), Marginal),
}
_LITTLE_MASS = 1e-3
_CV_LIKE_A_PERCENTAGE = 5
_FAR_OUTSIDE = 0.5  # As a share of the distance between the outer percentiles.


def build_marginal(
    declaration: Declaration, evaluate: Evaluator, findings: Findings, first_row: int = 0
) -> tuple[Marginal, Parameters]:
    """Parameters may vary by row. `first_row` is then how many rows came before these."""
    if declaration.family.name.key == "fit":
        declaration = declaration.model_copy(
            update={"family": fitted_call(declaration.family, evaluate, findings)}
        )
    call = declaration.family
    (family, arguments), *modifiers = checked_arguments(declaration)
    with _parameter_errors_located(declaration, call, arguments, first_row):
        inner = partial(
            _inner_marginal, declaration, evaluate=evaluate, findings=findings, first_row=first_row
        )
        stated = _values(family, arguments, evaluate, inner)
        _guard_conventions(family, call, stated, findings)
        marginal, parameters = make(family, stated)
        _guard_slips(family, call, stated, findings)
        varies = any(_varies(value, family) for value in stated.values())
    fitted_to, has_shift = list(stated), any(modifier.name == "shift" for modifier, _ in modifiers)
    for call, (modifier, arguments) in zip(declaration.modifiers, modifiers, strict=True):
        with _parameter_errors_located(declaration, call, arguments, first_row):
            stated = _values(modifier, arguments, evaluate, inner)
            varies = varies or any(map(np.ndim, stated.values()))
            if "amount" in stated:
                marginal = marginal.shifted(stated["amount"])
            else:
                marginal = _truncated(marginal, stated, call, findings, has_shift)
    parameters = {
        name: value
        for name, value in parameters.items()
        if name not in (*family.nested, *family.nested_lists, *family.number_lists)
    }
    if varies:
        return ByRow(marginal), parameters
    with _parameter_errors_located(declaration, declaration.family, {}, first_row):
        usable = settled(marginal)
        _guard_far_mean(declaration, fitted_to, usable, findings)
    lost_spread = usable.is_constant and not marginal.is_constant
    if lost_spread and marginal.has_ties and marginal.moments[1] > 0:
        message = f"{declaration.name.text} is always {in_full(usable.support[0])}: its other values are too rare for any sample to show."
        findings.warn("rare-event", message, declaration.family.span, "Check its parameters.")
    return usable, parameters


def _varies(value: Value, family: Family) -> bool:
    if isinstance(value, list):
        return any(_varies(item, family) for item in value)
    if isinstance(value, Marginal):
        return isinstance(value, ByRow)
    return not family.takes_lists and bool(np.ndim(value))


def _inner_marginal(
    outer: Declaration, expression: Expression, evaluate: Evaluator, findings: Findings, first_row: int
) -> Marginal:
    if found := as_distribution(expression):
        inner = outer.model_copy(update={"family": found[0], "modifiers": found[1]})
        return build_marginal(inner, evaluate, findings, first_row)[0]
    require_no_distribution(expression)
    if isinstance(value := evaluate(expression), Listing):
        hint = "Name its family, as in PERT(100, 300, 900), or Empirical([...]) for data."
        raise refusal("type", "A distribution is needed here, and this is a list.", expression.span, hint)
    if np.ndim(one_per_row(value, expression.span)):
        require(np.isfinite(value), None, "This must be a finite number, and it is {}.", value)
        return ByRow(constant(0.0).shifted(value))
    return constant(finite_number(value, expression.span))


def parameter_expressions(declaration: Declaration) -> Iterator[tuple[Expression, bool]]:
    """The ordinary expressions in it, at any depth, each with whether it must be a constant list."""
    if declaration.family.name.key == "fit":
        yield from ((argument.value, True) for argument in declaration.family.arguments[1:2])
        yield from ((argument.value, False) for call in declaration.modifiers for argument in call.arguments)
        return
    for family, arguments in checked_arguments(declaration):
        for name, argument in arguments.items():
            if name not in (*family.nested, *family.nested_lists):
                _require_numbers(family, name, argument)
                if name in family.number_lists and (listed := list_entries(argument.value)):
                    yield from ((entry, False) for entry in listed)
                else:
                    yield argument.value, family.takes_lists or name in family.number_lists
                continue
            for entry in _list_argument(argument) if name in family.nested_lists else [argument.value]:
                if found := as_distribution(entry):
                    yield from parameter_expressions(
                        declaration.model_copy(update={"family": found[0], "modifiers": found[1]})
                    )
                else:
                    require_no_distribution(entry)
                    yield entry, False


def _require_numbers(family: Family, name: str, argument: Argument) -> None:
    order = f" The order is {family.usage}." if family.nested or family.nested_lists else ""
    require_no_distribution(argument.value, name, order)


def _list_argument(argument: Argument) -> list[Expression]:
    if (listed := list_entries(argument.value)) is None:
        raise refusal(
            "type",
            "A list of distributions is needed here.",
            argument.span,
            "Write them out in square brackets, as in [Normal(0, 1), Normal(4, 1)].",
        )
    return listed


def checked_arguments(declaration: Declaration) -> list[tuple[Family, dict[str, Argument]]]:
    """For the family and then each modifier, which argument gives which parameter."""
    call = declaration.family
    if call.name.key == "joint":
        raise refusal(
            "arguments",
            "Joint declares several variables at once.",
            call.name.span,
            "Write (A, B) ~ Joint([...]).",
        )
    try:
        family = find_family(call.name.text)
    except ParameterError as error:
        raise refusal("unknown-family", error.message, call.name.span, error.hint) from None
    found = [(family, _bind(family, call))]
    for call in declaration.modifiers:
        if not call.arguments:
            raise refusal(
                "arguments",
                f"{call.name.text} needs a value.",
                call.span,
                "Write truncate(min=0, max=10) or shift(5).",
            )
        found.append((_MODIFIERS[call.name.key], _bind(_MODIFIERS[call.name.key], call)))
    if family.name == "Lognormal" and any(argument.name is None for argument in declaration.family.arguments):
        raise _bare_lognormal(declaration.family)
    return found


def _bind(family: Family, call: Call) -> dict[str, Argument]:
    bound: dict[str, Argument] = {}
    for position, argument in enumerate(call.arguments):
        if argument.name:
            try:
                name = parameter_name(family, argument.name.text)
            except ParameterError as error:
                raise refusal("arguments", error.message, argument.name.span, error.hint) from None
        elif position and call.arguments[position - 1].name:
            raise refusal(
                "arguments",
                "A value without a name cannot follow a named one.",
                argument.span,
                "Name this one too.",
            )
        elif position < len(family.parameters):
            name = family.parameters[position]
        elif not family.parameters:
            raise refusal(
                "arguments",
                f"{family.name} takes named values only.",
                argument.span,
                "Write Metalog(p10=..., p50=..., p90=...).",
            )
        else:
            message = f"{family.name} takes {count_of(len(family.parameters), 'value')}, and has {len(call.arguments)}."
            hint = f"Write {family.usage}, with no decimal commas or thousands separators in the numbers."
            raise refusal(
                "arguments",
                message,
                argument.span,
                f"Write it like {family.example}." if family.example else hint,
            )
        if name in bound:
            raise refusal(
                "arguments", f"{name} is given twice.", argument.span, f"The order is {family.usage}."
            )
        bound[name] = argument
    return bound


def _values(
    family: Family,
    arguments: dict[str, Argument],
    evaluate: Evaluator,
    inner: Callable[[Expression], Marginal],
) -> Parameters:
    def value_of(name: str, argument: Argument) -> Numeric:
        if name in family.nested:
            return inner(argument.value)
        if name in family.nested_lists:
            return [*map(inner, _list_argument(argument))]
        _require_numbers(family, name, argument)
        value = evaluate(argument.value)
        if getattr(value, "has_gaps", False) and len(family.parameters) > 1:
            message = (
                f"The column for {name} has empty cells, so its rows would not line up with the other list."
            )
            raise refusal("table", message, argument.span, "Fill them in, or remove those rows.")
        if name in family.number_lists:
            is_typed = isinstance(value, Listing) and value.spans is not None
            return [*(entries if is_typed else constant_list)(value, argument.span)]
        if family.takes_lists:
            return constant_list(value, argument.span)
        if np.ndim(one_per_row(value, argument.span)) == 0:
            return np.float64(finite_number(value, argument.span))
        require(np.isfinite(value), name, f"{name} must be a finite number, and it is {{}}.", value)
        return value

    return {name: value_of(name, argument) for name, argument in arguments.items()}


@contextmanager
def _parameter_errors_located(
    declaration: Declaration, call: Call, arguments: dict[str, Argument], first_row: int
) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        span = arguments[error.parameter].span if error.parameter in arguments else call.span
        if error.row is None:
            raise refusal("parameter", error.message, span, error.hint) from None
        message = f"In row {first_row + error.row:,} of the sample, {declaration.name.text} cannot be drawn: {error.message}"
        raise refusal(
            "parameter", message, span, "Keep the parameter in range, with truncate, min or max."
        ) from None


def _truncated(
    marginal: Marginal, stated: Parameters, call: Call, findings: Findings, has_shift: bool
) -> Marginal:
    order = " truncate and shift apply from left to right." if has_shift else ""
    try:
        marginal, mass = truncate(marginal, stated.get("min", -np.inf), stated.get("max", np.inf))
    except ParameterError as error:
        if error.parameter is None:
            error.hint += order
        raise
    if (least := np.min(mass)) < _LITTLE_MASS:
        share = f"of {least:.2g}" if least > SMALLEST_MASS else f"below {SMALLEST_MASS:g}"
        message = f"This truncation keeps almost none of the distribution: a share {share}."
        findings.warn("little-mass", message, call.span, f"Check the limits and their units.{order}")
    return marginal


def _guard_far_mean(
    declaration: Declaration, fitted_to: list[str], marginal: Marginal, findings: Findings
) -> None:
    """Percentiles say nothing of the tail beyond them, which can then carry the mean anywhere."""
    probabilities = [probability for name in fitted_to if (probability := percentile_of(name))]
    if not probabilities or "mean" in fitted_to:
        return
    # Percentiles from one side alone, such as p90 and p99, are not expected to hold the mean.
    outer = np.array([min(0.1, *probabilities), max(0.9, *probabilities)])
    (low, high), mean = marginal.quantile(outer, 1 - outer), marginal.moments[0]
    if not max(low - mean, mean - high) > _FAR_OUTSIDE * (high - low) > 0:
        return
    side, end = (1, "max") if mean > high else (0, "min")
    found = f"a mean of {shown(mean)}" if np.isfinite(mean) else "an infinite mean"
    message = (
        f"This fit gives {declaration.name.text} {found}, far {('below', 'above')[side]} its "
        f"P{100 * outer[side]:.12g} of {shown((low, high)[side])}: a few extreme rows will rule any total."
    )
    hint = f"Check the percentiles, or limit the tail with truncate({end}=...)."
    findings.warn("likely-slip", message, declaration.family.span, hint)


def _guard_conventions(family: Family, call: Call, stated: Parameters, findings: Findings) -> None:
    bare = family.name == "Exponential" and len(call.arguments) == 1 and call.arguments[0].name is None
    if bare and np.any(stated["rate"] != 1) and np.all(stated["rate"] > 0):
        mean = "1 over it" if np.ndim(stated["rate"]) else f"{1 / stated['rate']:.6g}"
        message = f"This value is read as a rate, so the mean is {mean}. Some tools read it as the mean."
        findings.warn("exponential-rate", message, call.span, "Write rate= or mean= to say which.")


def _guard_slips(family: Family, call: Call, stated: Parameters, findings: Findings) -> None:
    """Legal, but far more often a slip than a wish."""
    message = ""
    percentiles = [probability for name in stated if (probability := percentile_of(name))]
    if len(percentiles) > 1 and max(percentiles) < 0.01:
        message = "Every percentile here is below 1%. The tenth is written p10, and not p0.1."
    elif family.name == "Lognormal" and np.any(stated.get("mu", 0) > 35):
        message = "mu describes the logarithm, so these values pass 1e15. For the variable itself, write mean= and sd=."
    elif np.ndim(cv := stated.get("cv", 0)) == 0 and cv >= _CV_LIKE_A_PERCENTAGE:
        message = f"This makes the sd {in_full(cv)} times the mean. For {in_full(cv)} in a hundred, write cv={in_full(cv)}%."
    elif (
        family.name in ("Discrete", "Mixture")
        and not _varies(stated["weights"], family)
        and np.max(stated["weights"]) < 1
        and 0.02 < abs(np.sum(stated["weights"]) - 1) < 0.25
    ):
        message = f"These weights look like probabilities, but sum to {np.sum(stated['weights']):.6g}. They were scaled to sum to 1."
    if message:
        findings.warn("likely-slip", message, call.span)


def _bare_lognormal(call: Call) -> Exception:
    steps = [argument.value.steps for argument in call.arguments]
    numbers = [item[0].number for item in steps if len(item) == 1 and item[0].kind == "number"]

    def reading(*names: str) -> str:
        """With the typed numbers, if they make a distribution when read this way."""
        values = ["...", "..."]
        if len(numbers) == len(steps) == 2:
            with suppress(ParameterError):
                settled(make(find_family("Lognormal"), dict(zip(names, np.array(numbers), strict=True)))[0])
                values = [*map(in_full, numbers)]
        return f"Lognormal({names[0]}={values[0]}, {names[1]}={values[1]})"

    hint = (
        f"Write {reading('mean', 'sd')} for the variable's own mean and sd, "
        f"or {reading('mu', 'sigma')} for those of its logarithm."
    )
    return refusal(
        "arguments",
        "Lognormal needs named parameters, since tools disagree on the bare form.",
        call.span,
        hint,
    )
