"""SVG and HTML, built as elements so that a user's names can only ever be text."""

import math
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import attrs

from treecrg.formats.display import printable
from treecrg.formats.outputs import write_text

WIDTH = 720
BLUE, ORANGE, GREY, FAINT, INK = "#1f5fa8", "#c85f06", "#66707c", "#e3e8ee", "#1b2430"


@attrs.frozen
class Plot:
    """A drawing, which a notebook shows by itself."""

    svg: str = attrs.field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as an SVG file."""
        write_text(Path(path), self.svg + "\n")

    def _repr_svg_(self) -> str:
        return self.svg


def add(parent: Element, tag: str, text: str = "", **attributes: object) -> Element:
    """Append an element. An underscore in an attribute's name is a dash, or is dropped at the end."""
    element = SubElement(parent, tag)
    element.text = printable(text)
    for name, value in attributes.items():
        written = f"{value:.1f}" if isinstance(value, float) else str(value)
        element.set(name.rstrip("_").replace("_", "-"), written)
    return element


def widest(texts: Iterable[str]) -> float:
    """Room enough for any of the texts, in whichever font the reader has."""

    def width(letter: str) -> float:
        return 12.5 if letter in "MWmw@%" or not letter.isascii() else 9.5 if letter.isupper() else 7.7

    return max(sum(map(width, text)) for text in texts)


def round_ticks(low: float, high: float) -> list[float]:
    """Three to eight round numbers in the range."""
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= (high - low) / 7)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def canvas(title: str, height: float) -> Element:
    """A white drawing with its title, which takes the top 30 units."""
    size = {"width": str(WIDTH), "height": f"{height:.0f}", "viewBox": f"0 0 {WIDTH} {height:.0f}"}
    style = {"font-family": "system-ui, sans-serif", "font-size": "12", "fill": INK}
    svg = Element("svg", size | style | {"xmlns": "http://www.w3.org/2000/svg", "aria-label": title})
    add(svg, "rect", width="100%", height="100%", fill="white")
    add(svg, "text", title, x=0, y=16, font_size=15, font_weight=600)
    return svg


def add_remark(svg: Element, text: str) -> None:
    """A line under the title, which takes another 15 units."""
    add(svg, "text", text, x=0, y=35, fill=GREY)


def blank(title: str, why: str) -> Element:
    add_remark(svg := canvas(title, 45), why)
    svg.set("class", "blank")
    return svg


def is_blank(svg: Element) -> bool:
    return svg.get("class") == "blank"


def as_plot(svg: Element) -> Plot:
    return Plot(tostring(svg, encoding="unicode"))
