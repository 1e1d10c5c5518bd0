"""Names that are made when they are asked for."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import attrs
import numpy as np

from treecrg.numerics.arrays import Indices
from treecrg.numerics.incidence import starts_of


class LazyNames(Sequence[str]):
    """They all differ, and compare as a list does."""

    @abstractmethod
    def _name(self, place: int) -> str: ...

    def __getitem__(self, place: Any) -> Any:
        chosen = range(len(self))[place]
        return list(map(self._name, chosen)) if isinstance(chosen, range) else self._name(chosen)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | LazyNames) and list(self) == list(other)


@attrs.frozen(eq=False)
class Picked(LazyNames):
    """Some of the names."""

    _names: Sequence[str]
    _kept: Indices

    def __len__(self) -> int:
        return len(self._kept)

    def __iter__(self) -> Iterator[str]:
        return map(self._names.__getitem__, self._kept.tolist())

    def _name(self, place: int) -> str:
        return self._names[int(self._kept[place])]


@attrs.frozen(eq=False, slots=False)
class NodeNames(LazyNames):
    """Node after node of a tree, `stem@label` for each stem of the node's form. The root's stems stay bare.

    With `label_first` they are `label.stem`, in the root too.
    """

    stems: Sequence[Sequence[str]]
    form: Indices
    labels: Sequence[str]
    label_first: bool = False

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def __iter__(self) -> Iterator[str]:
        stems, nodes = self.stems, zip(self.labels, self.form.tolist(), strict=True)
        if self.label_first:
            return (f"{label}.{stem}" for label, form in nodes for stem in stems[form])
        root = stems[next(nodes)[1]]
        return chain(root, (f"{stem}@{label}" for label, form in nodes for stem in stems[form]))

    def place(self, name: str) -> int | None:
        for node, stem in self._readings(name):
            if (at := self._stem_places[self.form[node]].get(stem)) is not None:
                return int(self._firsts[node]) + at
        return None

    def _name(self, place: int) -> str:
        node = int(self._firsts.searchsorted(place, "right")) - 1
        stem, label = self.stems[self.form[node]][place - self._firsts[node]], self.labels[node]
        return f"{label}.{stem}" if self.label_first else f"{stem}@{label}" if node else stem

    def _readings(self, name: str) -> Iterator[tuple[int, str]]:
        """Stems and labels may both hold an `@`."""
        yield 0, name
        at = -1
        while (at := name.find("@", at + 1)) >= 0:
            yield from ((node, name[:at]) for node in self._nodes.get(name[at + 1 :], ()) if node)

    @cached_property
    def _firsts(self) -> Indices:
        return starts_of(np.array(list(map(len, self.stems)))[self.form])

    @cached_property
    def _stem_places(self) -> list[Mapping[str, int]]:
        return list(map(places_of, self.stems))

    @cached_property
    def _nodes(self) -> dict[str, list[int]]:
        nodes = defaultdict(list)
        for node, label in enumerate(self.labels):
            nodes[label].append(node)
        return nodes


@attrs.frozen(eq=False)
class _Places(Mapping[str, int]):
    _names: NodeNames

    def __getitem__(self, name: str) -> int:
        if (place := self._names.place(name)) is None:
            raise KeyError(name)
        return place

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def places_of(names: Sequence[str]) -> Mapping[str, int]:
    if isinstance(names, NodeNames) and not names.label_first:
        return _Places(names)
    return {name: at for at, name in enumerate(names)}
