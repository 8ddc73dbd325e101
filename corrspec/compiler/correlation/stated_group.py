"""One group's statements as matrices, and how to cite them in a message."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from corrspec.core.arrays import Floats, Ints
from corrspec.core.names import count_of, join_words
from corrspec.core.places import Message, Place, aside
from corrspec.language.statements import Spec
from corrspec.plan import Pairs, Settings, Variable


class StatedGroup:
    def __init__(
        self, spec: Spec, settings: Settings, variables: Sequence[Variable], members: Ints, pairs: Pairs
    ) -> None:
        self._spec, self.settings, self.members = spec, settings, members
        self.variables = [variables[member] for member in members]
        pairs, a, b = pairs.among(members, len(variables))

        def matrix(entries: np.ndarray, elsewhere: float, diagonal: float) -> np.ndarray:
            filled = np.full((len(members), len(members)), elsewhere, dtype=entries.dtype)
            np.fill_diagonal(filled, diagonal)
            filled[a, b] = filled[b, a] = entries
            return filled

        self.target: Floats = matrix(np.where(pairs.weight > 0, pairs.target, 0), 0, 1)
        self.weights: Floats = matrix(pairs.weight, settings.unstated == "zero", 0)
        self.fixed = matrix(pairs.fixed, False, False)
        self.statement = matrix(pairs.statement, -1, -1)
        self.known = self.weights > 0

    @cached_property
    def as_declared(self) -> list[Variable]:
        return sorted(self.variables, key=lambda variable: variable.position)

    @property
    def names(self) -> str:
        return join_words([variable.name for variable in self.as_declared])

    def spans(self, among: Sequence[int] | Ints) -> list[Place]:
        part = np.ix_(np.asarray(among), np.asarray(among))
        found = np.unique(self.statement[part][self.known[part]])
        return [self._spec.statements[index].span for index in found[found >= 0]] or [
            self.variables[among[0]].span
        ]

    def pair(self, i: int, j: int) -> str:
        first, second = sorted((self.variables[i], self.variables[j]), key=lambda variable: variable.position)
        return f"corr({first.name}, {second.name})"

    def cite_pair(self, i: int, j: int) -> Message:
        place = self._spec.statements[self.statement[i, j]].span
        return Message.of(f"{self.pair(i, j)} = {self.target[i, j]:.6g}", aside(place))

    def cite(self, among: Ints, only_fixed: bool = False) -> Message:
        """The statements among some variables, and the unstated zeros that take part."""
        counted = self.fixed if only_fixed else self.known
        ordered = sorted(among, key=lambda index: self.variables[index].position)
        if len(among) > 40:
            names = join_words([self.variables[index].name for index in ordered])
            zeros = (self.statement[np.ix_(among, among)] < 0) & counted[np.ix_(among, among)]
            also = ", and unstated pairs, which count as 0" if zeros.any() else ""
            return Message.of(f"the correlations among {names}", aside(*self.spans(among), also=also))
        pairs = [pair for pair in combinations(ordered, 2) if counted[pair]]
        stated = [self.cite_pair(*pair) for pair in pairs if self.statement[pair] >= 0]
        zeros_named = [self.pair(*pair) for pair in pairs if self.statement[pair] < 0]
        if len(zeros_named) > 3:
            unstated = f", with {count_of(len(zeros_named), 'unstated pair')} counted as 0"
            return Message.of(Message.listed(stated, most=6), unstated)
        more = [f"{len(stated) - 6} more"] * (len(stated) > 6)
        return Message.listed(
            [*stated[:6], *more, *(f"the unstated {pair} = 0" for pair in zeros_named)], most=10
        )

    def has_unstated_zeros(self, among: Ints) -> bool:
        part = np.ix_(among, among)
        return bool((self.known[part] & (self.statement[part] < 0)).any())
