"""Turn any partition of a model's rows into an equivalent tree of blocks that share only binaries."""

from treecrg.model.model import Model
from treecrg.model.partition import Partition
from treecrg.model.tree import Tree
from treecrg.structure.big_m import tighten_blocks
from treecrg.structure.cutting import cut
from treecrg.structure.grouping import merge_inseparable, place_linking_rows
from treecrg.structure.layout import Layout
from treecrg.structure.rooting import carry, number_from_root
from treecrg.structure.spanning import span
from treecrg.structure.substitution import drop_vacuous_rows, expand_integers, identify_copies, remove_fixed


def build_tree(model: Model, partition: Partition | None) -> Tree:
    """The tree of the partition's blocks; without a partition, the model as one block."""
    if partition is None or not len(partition.names):
        return cut(Layout.whole(model))
    layout = _simplified(model, partition)
    if layout.parents is None:
        layout = carry(span(merge_inseparable(layout)))
    else:
        layout = merge_inseparable(carry(layout))
    return cut(tighten_blocks(number_from_root(expand_integers(layout))))


def given_tree(model: Model, partition: Partition | None) -> Tree:
    """Like `build_tree`, but no block is merged and no integer expanded: blocks may share any variable."""
    if partition is None or not len(partition.names):
        return cut(Layout.whole(model))
    layout = _simplified(model, partition)
    return cut(number_from_root(carry(span(layout) if layout.parents is None else layout)))


def _simplified(model: Model, partition: Partition) -> Layout:
    return place_linking_rows(drop_vacuous_rows(remove_fixed(identify_copies(Layout.of(model, partition)))))
