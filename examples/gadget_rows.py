"""How many rows each family generates before it closes each gadget of section 5 of Angulo and Dey's paper.

Needs matplotlib. The sizes are small so that it ends in seconds; each further step costs several times more.
"""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import treecrg
from treecrg.problems import covering_gadget, opposing_faces_gadget, parity_gadget

FAMILIES = {"vertex": "o", "monomial": "s", "reflected": "D", "generalized": "^"}
GADGETS = {
    "covering, two groups": (lambda size: covering_gadget(2, size // 2), [4, 6, 8]),
    "its complement": (lambda size: covering_gadget(2, size // 2, complement=True), [4, 6, 8]),
    "opposing faces": (opposing_faces_gadget, [3, 6, 9]),
    "parity": (parity_gadget, [2, 3, 4]),
}

figure = Figure(figsize=(11, 3.2), layout="constrained")
panels = figure.subplots(1, len(GADGETS), sharey=True)
for axes, (title, (gadget, sizes)) in zip(panels, GADGETS.items(), strict=True):
    for family, marker in FAMILIES.items():
        rows = []
        for size in sizes:
            result = treecrg.solve(gadget(size), method="crg", encoding=family, preset="paper", workers=1)
            rows.append(result.rows)
        print(f"{title:22}{family:13}sizes {sizes}: rows {rows}")
        axes.plot(sizes, rows, marker=marker, fillstyle="none", label=family)
    axes.set(title=title, xlabel="variables z", xticks=sizes)
panels[0].set_yscale("log", base=2)
panels[0].set_ylabel("rows generated")
panels[0].yaxis.set_major_formatter("{x:g}")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
path = Path(tempfile.mkdtemp()) / "gadget_rows.png"
figure.savefig(path, dpi=100)
print("wrote", path)
