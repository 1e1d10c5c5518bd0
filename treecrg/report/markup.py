"""SVG and HTML, built as elements so that a user's names can only ever be text."""

from xml.etree.ElementTree import Element, SubElement

from treecrg.formats.display import LONGEST_QUOTE, printable, shortened

WIDTH = 720
EM = 12
"""The size of the font, and the unit of every margin. A line of a list is two high."""
MOST_LABELLED = 40
"""More blocks, bars or scenarios are summarised, or shown without their names."""
FEW = 10
"""How many stand for a list that is too long."""
BLUE, ORANGE, GREY, FAINT, INK = "#1f5fa8", "#c85f06", "#66707c", "#e3e8ee", "#1b2430"


def add(parent: Element, tag: str, text: str = "", /, **attributes: object) -> Element:
    """Append an element. An underscore in an attribute's name is a dash, or is dropped at the end."""
    element = SubElement(parent, tag)
    element.text = printable(text)
    for name, value in attributes.items():
        written = f"{value:.1f}" if isinstance(value, float) else str(value)
        element.set(name.rstrip("_").replace("_", "-"), written)
    return element


def short_name(name: str, *, has_room: bool = False) -> str:
    """For a drawing; or for a table or a title, which have room."""
    return shortened(name, LONGEST_QUOTE if has_room else LONGEST_QUOTE // 4)
