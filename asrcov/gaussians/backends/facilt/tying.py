"""Parameters that are shared within classes of Gaussians."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints, offsets_of
from asrcov.base.invariants import Conditions, within
from asrcov.base.records import stored


@stored("tying")
@dataclass(frozen=True, eq=False)
class Tying:
    """A partition of the Gaussians."""

    classes: Ints
    """(gaussians,) Each Gaussian's class, numbered densely from zero."""

    @cached_property
    def sizes(self) -> Ints:
        """(classes,) The number of Gaussians in each class."""
        return np.bincount(self.classes)

    @cached_property
    def members(self) -> list[Ints]:
        """The Gaussians of each class."""
        return np.split(self._order, self._starts[1:])

    @cached_property
    def firsts(self) -> Ints:
        """(classes,) One Gaussian of each class."""
        return self._order[self._starts]

    def within(self, other: "Tying") -> bool:
        """Whether each of these classes lies inside one of the other's."""
        return bool((other.classes[self.firsts][self.classes] == other.classes).all())

    def totals(self, values: Floats) -> Floats:
        """Sum (gaussians, ...) values within each class."""
        return np.add.reduceat(values[self._order], self._starts, axis=0)

    def averages(self, values: Floats, counts: Floats) -> Floats:
        """Average (gaussians, ...) values within each class, weighted by positive counts."""
        shares = counts / self.totals(counts)[self.classes]
        return self.totals((values.T * shares).T)

    def multiply(self, matrices: Floats, values: Floats) -> Floats:
        """Multiply (gaussians, dim, k) values by their classes' (classes, dim, dim) matrices."""
        products = np.empty(values.shape)
        for matrix, members in zip(matrices, self.members, strict=True):
            products[members] = np.tensordot(values[members], matrix, (1, 1)).mT
        return products

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.classes, kind="stable")

    @cached_property
    def _starts(self) -> Ints:
        return offsets_of(self.sizes)[:-1]

    def invariants(self) -> Conditions:
        yield self.classes.ndim == 1 and within(self.classes, 0, len(self.classes))
