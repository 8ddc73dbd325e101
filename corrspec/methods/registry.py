"""The methods that a spec may ask for."""

from corrspec.methods.anneal import Anneal
from corrspec.methods.automatic import Auto, Conditional, Enumerate, NormalClosedForm, Norta
from corrspec.methods.force import Force
from corrspec.methods.interface import Method
from corrspec.methods.predict import Predict

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Auto, NormalClosedForm, Norta, Anneal, Predict, Force, Conditional, Enumerate)
}
