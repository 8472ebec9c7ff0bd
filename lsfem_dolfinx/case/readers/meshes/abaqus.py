"""The mesh and the sets of an Abaqus or CalculiX input file.

Not through meshio, which knows no *SURFACE, no instance and few of the plane elements.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case.readers.meshes.abaqus_cards import Card, read_cards
from lsfem_dolfinx.case.readers.meshes.raw import Elements, Name, RawMesh, collected, join, numbered
from lsfem_dolfinx.case.readers.meshes.vtk_cells import with_rule

_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 6: "prism", 15: "prism"}
_SOLIDS |= {8: "hexahedron", 20: "hexahedron", 27: "hexahedron"}
_FLAT = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
# The digits in a type's name are its nodes, or for a beam its order.
_FAMILIES = (
    (r"[AD]?C3D(\d+)[A-Z]*", _SOLIDS, 0),
    (r"(?:CPS|CPEG?|D?CAX|[AD]C2D|S|STRI|M3D|R3D|SFM3D)(\d)[A-Z]*5?", _FLAT, 0),
    (r"[TR][23]D(\d)H?", {2: "line", 3: "line"}, 0),
    (r"B[23](\d)[A-Z]*", {2: "line", 3: "line"}, 1),
)
# The corners of the faces S1, S2, ...
_FACES = {
    "triangle": "01 12 20", "quadrilateral": "01 12 23 30", "tetrahedron": "012 031 132 230",
    "pyramid": "0123 041 142 243 340", "prism": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}  # fmt: skip
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "PARAMETER")
_PHYSICS = (
    "MATERIAL", "BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TIE", "EQUATION", "MPC", "COUPLING",
    "CONTACTPAIR",
)  # fmt: skip

Faces = tuple[np.ndarray, int | None]  # elements, and which face; None is the elements themselves


@dataclass
class _Model:
    """All instances. Nodes and elements are known by their rows, and sets by their folded names."""

    points: list[np.ndarray] = field(default_factory=list)
    blocks: list[Elements] = field(default_factory=list)
    labels: dict[tuple[str, str], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    sets: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    surfaces: dict[str, list[Faces]] = field(default_factory=lambda: defaultdict(list))
    spellings: dict[str, str] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)

    def number(self, kind: str, instance: str, labels: np.ndarray, first: int) -> np.ndarray:
        """Give rows to new nodes or elements."""
        rows = first + np.arange(len(labels))
        old = self.labels.get((kind, instance), (join([]), join([])))
        names, places = join([old[0], labels]), join([old[1], rows])
        order = np.argsort(names, kind="stable")
        self.labels[kind, instance] = names[order], places[order]
        return rows

    def rows(self, kind: str, instance: str, labels: np.ndarray) -> np.ndarray:
        """-1 for a label that does not exist. Of two with one label, the later counts."""
        names, rows = self.labels.get((kind, instance), (np.array([-1]), np.array([-1])))
        place = np.searchsorted(names, labels, side="right") - 1
        return np.where(names[place] == labels, rows[place], -1)

    def members(self, kind: str, instance: str, words: Iterable[str]) -> np.ndarray:
        """The rows that labels and names of sets stand for, with or without an instance."""
        labels, found = defaultdict(list), []
        for word in words:
            owner, _, label = word.upper().rpartition(".")
            if label.isdecimal() and (kind, word.upper()) not in self.sets:
                labels[owner or instance].append(int(label))
                continue
            names = [(kind, n.upper()) for n in (f"{instance}.{word}", word)]
            if (name := next((n for n in names if n in self.sets), None)) is None:
                raise ValueError(f"there is no {kind} {word}")
            found.append(self.sets[name])
        rows = join([*found, *(self.rows(kind, i, np.array(n)) for i, n in labels.items())])
        return rows[rows >= 0]

    def name(self, card: Card, key: str, instance: str) -> str:
        """The folded name that a card defines."""
        name = f"{instance}.{card.options[key]}" if instance else card.options[key]
        self.spellings.setdefault(name.upper(), name)
        return name.upper()

    def extend(self, kind: str, card: Card, instance: str, rows: np.ndarray) -> None:
        """Add to the set that a card names, if it does."""
        if kind in card.options:
            key = kind, self.name(card, kind, instance)
            self.sets[key] = join([self.sets.get(key, join([])), rows])


def read_inp(path: Path) -> RawMesh:
    """Every instance in its place, or else all that the file defines."""
    model, cards = _Model(), read_cards(path)
    parts: dict[str, list[Card]] = {}
    instances: list[tuple[Card, list[Card]]] = []
    top: list[Card] = []
    body = top
    for card in cards:
        if card.keyword == "PART":
            body = parts[card.options.get("NAME", "").upper()] = []
        elif card.keyword == "INSTANCE":
            instances.append(
                (card, body := list(parts.get(card.options.get("PART", "").upper(), [])))
            )
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            body = top
        else:
            body.append(card)
    if not instances and len(parts) == 1:
        top = [*next(iter(parts.values())), *top]
    for placing, body in instances:
        first = len(model.points)
        _define(model, body, placing.options.get("NAME", ""))
        with placing.blamed():
            model.points[first:] = [_placed(p, placing) for p in model.points[first:]]
    _define(model, top, "")
    if not model.blocks:
        raise ValueError("it has no *ELEMENT of a solid or plane type")
    remarks = [f"its elements of type {name} are left out" for name in sorted(model.left_out)]
    if unused := [f"*{k}" for k in _PHYSICS if any(card.keyword == k for card in cards)]:
        remarks.append(f"only its mesh and its sets are read, not {', '.join(unused)}")
    if any("CAX" in card.options.get("TYPE", "").upper() for card in cards):
        remarks.append("its axisymmetric elements are taken as plane ones")
    lone = instances[0][0].options.get("NAME", "") + "." if len(instances) == 1 else ""
    return collected(np.concatenate(model.points), model.blocks, _groups(model, lone), remarks)


def _define(model: _Model, cards: list[Card], instance: str) -> None:
    """Nodes first, since elements may stand before theirs."""
    for card in sorted(cards, key=lambda card: card.keyword != "NODE"):
        with card.blamed():
            is_turned = card.keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R"
            if is_turned or (card.keyword in _GENERATORS and card.data.strip()):
                raise ValueError("is not read; write the mesh out as plain nodes and elements")
            if card.keyword == "NODE":
                table = card.table(4)
                first = sum(map(len, model.points))
                rows = model.number("NSET", instance.upper(), table[:, 0], first)
                model.points.append(table[:, 1:])
                model.extend("NSET", card, instance, rows)
            elif card.keyword == "ELEMENT":
                model.extend("ELSET", card, instance, _add_elements(model, card, instance.upper()))
            elif card.keyword in ("NSET", "ELSET"):
                model.extend(card.keyword, card, instance, _set(model, card, instance))
            elif card.keyword == "SURFACE":
                _add_surface(model, card, instance)


def _add_elements(model: _Model, card: Card, instance: str) -> np.ndarray:
    name = card.options["TYPE"].upper()
    for pattern, shapes, more in _FAMILIES:
        if (found := re.fullmatch(pattern, name)) and (count := int(found[1]) + more) in shapes:
            break
    else:
        model.left_out.add(name)
        return join([])
    numbers = np.array(card.data.replace(",", " ").split(), np.int64)
    if len(numbers) % (count + 1):
        raise ValueError(f"is cut short, or an element does not have {count} nodes")
    table = numbers.reshape(-1, count + 1)
    nodes = model.rows("NSET", instance, table[:, 1:])
    if (nodes < 0).any():
        raise ValueError(f"there is no node {table[:, 1:][nodes < 0][0]}")
    first = sum(len(block.nodes) for block in model.blocks)
    is_line = shapes[count] == "line"  # whose middle node stands between its ends
    model.blocks.append(with_rule(Elements(shapes[count], nodes[:, [0, -1]] if is_line else nodes)))
    return model.number("ELSET", instance, table[:, 0], first)


def _set(model: _Model, card: Card, instance: str) -> np.ndarray:
    kind, instance = card.keyword, card.options.get("INSTANCE", instance).upper()
    if kind == "NSET" and "ELSET" in card.options:
        elements = model.members("ELSET", instance, [card.options["ELSET"]])
        return join(block.nodes.ravel() for block in _picked(model, elements))
    if "GENERATE" not in card.options:
        return model.members(kind, instance, (word for row in card.rows() for word in row))
    labels, rows = model.labels.get((kind, instance), (join([]), join([])))
    ranges = card.table(3).astype(np.int64)
    return join(
        rows[(labels >= low) & (labels <= high) & ((labels - low) % (step or 1) == 0)]
        for low, high, step in ranges
    )


def _add_surface(model: _Model, card: Card, instance: str) -> None:
    kind, name = card.options.get("TYPE", "ELEMENT").upper(), model.name(card, "NAME", instance)
    if kind == "NODE":
        nodes = (row[0] for row in card.rows())
        model.sets["NSET", name] = model.members("NSET", instance.upper(), nodes)
    elif kind == "ELEMENT":
        sides = defaultdict(list)
        for word, side, *_ in ([*row, ""] for row in card.rows()):
            sides[side.upper()].append(word)
        for side, words in sides.items():
            elements = model.members("ELSET", instance.upper(), words)
            numbered = re.fullmatch(r"[SE]([1-6])", side)
            faces = [int(numbered[1]) - 1] if numbered else [None] if side else [None, *range(6)]
            model.surfaces[name] += [(elements, face) for face in faces]


def _placed(points: np.ndarray, card: Card) -> np.ndarray:
    """Shifted, and then turned by an angle in degrees about the line through two points."""
    for line in card.table(7):
        if line[3:].any():
            axis = (line[3:6] - line[:3]) / np.linalg.norm(line[3:6] - line[:3])
            cross, angle = np.cross(np.eye(3), axis), np.radians(line[6])
            turn = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
            points = line[:3] + (points - line[:3]) @ turn.T
        else:
            points = points + line[:3]
    return points


def _picked(model: _Model, rows: np.ndarray) -> Iterable[Elements]:
    first = 0
    for block in model.blocks:
        mine = rows[(rows >= first) & (rows < first + len(block.nodes))]
        yield Elements(block.shape, block.nodes[mine - first])
        first += len(block.nodes)


def _faces(blocks: Iterable[Elements], face: int | None) -> Iterable[Elements]:
    for block in blocks:
        if face is None:
            yield block
        elif face < len(faces := _FACES.get(block.shape, "").split()):
            yield block.face(list(map(int, faces[face])))


def _outer_faces(blocks: list[Elements]) -> Iterable[Elements]:
    faces = [found for face in range(6) for found in _faces(blocks, face)]
    for shape in sorted({block.shape for block in faces}):
        nodes = np.concatenate([block.nodes for block in faces if block.shape == shape])
        number = numbered(np.sort(nodes))
        yield Elements(shape, nodes[np.bincount(number)[number] == 1])


def _groups(model: _Model, lone: str) -> dict[Name, list[Elements]]:
    """Under each name its surface and its elements, or if those are no facets, its nodes' faces."""
    below = max(block.dimension for block in model.blocks) - 1
    groups: dict[Name, list[Elements]] = {}
    outer = list(_outer_faces([block for block in model.blocks if block.dimension > below]))
    for name, spelling in model.spellings.items():
        parts = [*model.surfaces[name], (model.sets.get(("ELSET", name), join([])), None)]
        found = [f for rows, face in parts for f in _faces(_picked(model, rows), face)]
        found = [block for block in found if block.dimension == below and len(block.nodes)]
        if not found and ("NSET", name) in model.sets:
            is_member = np.zeros(sum(map(len, model.points)), bool)
            is_member[model.sets["NSET", name]] = True
            found = [Elements(b.shape, b.nodes[is_member[b.nodes].all(axis=1)]) for b in outer]
        # The sets of a lone instance go by their own names, unless the assembly has those too.
        is_taken = name.removeprefix(lone.upper()) in model.spellings
        groups[spelling if is_taken else spelling[len(lone) :], None] = found
    return groups
