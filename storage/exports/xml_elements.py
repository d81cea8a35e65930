"""XML elements whose children each hold one value."""

import re
from xml.etree.ElementTree import Element, SubElement

import numpy as np

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    fill(element, **children)
    return element


def fill(element: Element, **children: object) -> None:
    for tag, value in children.items():
        text = np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
        SubElement(element, tag).text = _NOT_XML.sub("\ufffd", text)
