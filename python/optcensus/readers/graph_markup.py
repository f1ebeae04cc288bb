"""Graphs in GML and GraphML. Direction is ignored, and so is every attribute of an edge but its weight."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .edges import Graph
from .text import File, FormatError, Lines

Edge = tuple[Any, Any, str | None]

_WEIGHTS = ("weight", "value")


def is_markup(start: str) -> bool:
    return re.search(r"<graphml\b|^\s*graph\s*\[", start[:5000], re.MULTILINE) is not None


def has_weights(start: str) -> bool:
    return re.search(r'attr\.name="weight"|\bedge\s*\[[^\]]*\b(weight|value)\s', start) is not None


def read(path: File, text: str, needs_weights: bool) -> Graph:
    names, edges = (_graphml if "<graphml" in text[:5000] else _gml)(path, text)
    index, lines = {node: at for at, node in enumerate(names)}, Lines(path, "")
    try:
        pairs = np.array([(index[u], index[v]) for u, v, _ in edges], dtype=np.uint32).reshape(-1, 2)
    except KeyError as error:
        raise FormatError(path, None, f"an edge names the node {error}, which is not listed") from None
    if not names:
        raise FormatError(path, None, "the graph has no nodes")
    weights = [lines.number_in(w, "a weight") if w and needs_weights else 1 for _, _, w in edges]
    labels = [int(name) if re.fullmatch("0|[1-9][0-9]{0,17}", name) else name for name in names.values()]
    graph, clash = Graph(labels, pairs, np.array(weights or np.zeros(0, np.int64))).merged()
    if clash is not None:
        raise FormatError(
            path, None, f"the edge {edges[clash][0]} {edges[clash][1]} is listed with two weights"
        )
    return graph


def _gml(path: File, text: str) -> tuple[dict[Any, str], list[Edge]]:
    names, edges = {}, []
    for kind, fields in _gml_items(path, text):
        if kind == "node" and "id" in fields:
            names[fields["id"]] = fields.get("label", fields["id"])
        elif kind == "edge":
            edges.append(
                (
                    fields.get("source"),
                    fields.get("target"),
                    next(filter(None, map(fields.get, _WEIGHTS)), None),
                )
            )
    return names, edges


def _gml_items(path: File, text: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The lists directly inside the graph, each with its plain fields."""
    stack: list[tuple[str, dict[str, str]]] = []
    key = None
    for token in re.finditer(r'#.*|"[^"]*"|[\[\]]|[^\s\[\]"]+', text):
        word = token[0]
        if word == "[":
            stack.append((key or "", {}))
            key = None
        elif word == "]" and stack:
            item = stack.pop()
            if len(stack) == 1:
                yield item
        elif word[0] != "#":
            if key is not None and stack:
                stack[-1][1][key] = word.strip('"')
            key = word.lower() if key is None else None
    if stack:
        raise FormatError(path, None, "a bracket is never closed; is the file cut short?")


def _graphml(path: File, text: str) -> tuple[dict[Any, str], list[Edge]]:
    if "<!ENTITY" in text:
        raise FormatError(path, None, "XML entities are not supported")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise FormatError(path, error.position[0], f"it is not valid XML ({error})") from None
    keys = [
        key
        for key in root.iterfind("{*}key")
        if key.get("attr.name", "").lower() == "weight" and key.get("for") != "node"
    ]
    ids, default = {key.get("id") for key in keys}, next((key.findtext("{*}default") for key in keys), None)

    def weight(edge: ElementTree.Element) -> str | None:
        return next((data.text for data in edge.iterfind("{*}data") if data.get("key") in ids), default)

    names = {node.get("id"): node.get("id", "") for node in root.iterfind(".//{*}node")}
    return names, [
        (edge.get("source"), edge.get("target"), weight(edge)) for edge in root.iterfind(".//{*}edge")
    ]
