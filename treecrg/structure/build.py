"""Turn any partition of a model's rows into an equivalent tree of blocks that share only binaries."""

from functools import cached_property

import attrs

from treecrg.model.decomposition import Decomposition, Tree
from treecrg.model.model import Model
from treecrg.model.partition import Partition
from treecrg.model.staging import Staging
from treecrg.presolve.coefficients import tighten
from treecrg.structure.cutting import cut
from treecrg.structure.grouping import merge_inseparable, place_linking_rows
from treecrg.structure.layout import Layout
from treecrg.structure.rooting import carry, number_from_root
from treecrg.structure.spanning import span
from treecrg.structure.staging import stage
from treecrg.structure.substitution import drop_vacuous_rows, expand_integers, identify_copies, remove_fixed


class Trees:
    """The two trees of a partition's blocks, which are often one. Without any, the model is one block."""

    def __init__(self, model: Model, partition: Partition | None) -> None:
        self._model, self._partition = model, partition if partition and len(partition.names) else None

    @cached_property
    def given(self) -> Decomposition:
        """No block is merged and no integer expanded, so blocks may share any variable."""
        return cut(self._rooted if self._partition else Layout.whole(self._model))

    @cached_property
    def binary(self) -> Tree:
        """Its blocks share only binaries."""
        if self._partition is None:
            return Tree(self.given)
        layout = self._simplified
        if layout.program.binary[layout.shared].all():
            tightened = tighten_blocks(self._rooted)
            return Tree(self.given if tightened is self._rooted else cut(tightened))
        if layout.parents is None:
            layout = carry(span(merge_inseparable(layout)))
        else:
            layout = merge_inseparable(carry(layout))
        return Tree(cut(tighten_blocks(number_from_root(expand_integers(layout)))))

    def staged(self, keeps_ties: bool) -> Staging:
        """With `keeps_ties`, copies of a variable stay apart, so that the rows that tie them get duals."""
        layout = Layout.of(self._model, self._partition) if self._partition else Layout.whole(self._model)
        layout = place_linking_rows(layout if keeps_ties else identify_copies(layout))
        return stage(span(layout) if layout.parents is None else layout)

    @cached_property
    def _simplified(self) -> Layout:
        assert self._partition
        layout = identify_copies(Layout.of(self._model, self._partition))
        return place_linking_rows(drop_vacuous_rows(remove_fixed(layout)))

    @cached_property
    def _rooted(self) -> Layout:
        layout = self._simplified
        return number_from_root(carry(span(layout) if layout.parents is None else layout))


def tighten_blocks(layout: Layout) -> Layout:
    """A block keeps its minimum at each value of its boundaries, so a certificate holds for its old rows."""
    program = tighten(layout.program, layout.shared)
    return layout if program is layout.program else attrs.evolve(layout, program=program)
