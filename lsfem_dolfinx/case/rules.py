"""Rules between the sections of a case.

They ask only which keys are there, so they run on the unchecked data and report beside the schema.
"""

from __future__ import annotations

from typing import Any

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.problems import KeyPath
from lsfem_dolfinx.case.scope import Scope
from lsfem_dolfinx.case.spelling import fold, lookup, match, nearest, suggest

_SIDES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


def check_rules(data: dict[str, Any], scope: Scope) -> None:
    """Report every broken rule."""
    if isinstance(lookup(data, "phases"), dict):
        _check_phases(scope)
        _check_exact(scope)
        _check_temperature(data, scope)
    _check_interfaces(lookup(data, "interfaces"), scope)
    _check_boundary(lookup(data, "boundary"), _has(data, "domain", "mesh"), scope)
    if _has(data, "adapt") and _has(data, "convergence"):
        scope.report.error(("adapt",), "cannot be combined with convergence; give one")
    if _has(data, "homogenize"):
        _check_homogenize(data, scope)
    elif fold(lookup(data, "adapt", "goal")) == "stiffness":
        scope.report.error(("adapt", "goal"), "the stiffness is only computed with homogenize")
    if _has(data, "macro"):
        _check_macro(data, scope)


def boundary_name(word: str, has_mesh: bool, scope: Scope) -> str | None:
    """The proper spelling of a key of `boundary`. Only a mesh can tell whether it has a group."""
    if has_mesh:
        return word if word in scope.voids else match(word, [*scope.voids, "all"]) or word
    return match(word, _known_boundaries(scope))


def _known_boundaries(scope: Scope) -> list[str]:
    return [*_SIDES[: 2 * (scope.dimension or 3)], "all", *scope.voids]


def _has(data: Any, *keys: str) -> bool:
    return lookup(data, *keys) is not None


def _check_name(path: KeyPath, name: str, scope: Scope) -> None:
    if not 0 < len(name) <= limits.NAME_LENGTH or not name.isprintable():
        scope.report.error(path, f"a name has 1 to {limits.NAME_LENGTH} printable characters")


def _check_phases(scope: Scope) -> None:
    error = scope.report.error
    if not scope.solids:
        error(("phases",), "needs at least one phase that is not void")
    for index, (name, phase) in enumerate(scope.phases.items()):
        path = ("phases", name)
        _check_name(path, name, scope)
        if scope.is_void(name) and fold(name) in (*_SIDES, "all"):
            error(path, "a void's name is a key of `boundary`, where this one is taken")
        if index == 0 and _has(phase, "region"):
            error((*path, "region"), "the first phase fills the domain, and has no region")
        elif index > 0 and _lacks_region(phase):
            error((*path, "region"), "is missing: every phase but the first has one")


def _lacks_region(phase: Any) -> bool:
    """A misspelt `region` is reported as that."""
    if not isinstance(phase, dict) or _has(phase, "region"):
        return False
    return not any(word != "region" and nearest(word, ["region"]) for word in phase)


def _check_exact(scope: Scope) -> None:
    if scope.plane == "generalized":
        for name in scope.exact_phases:
            message = "cannot be combined with `plane: generalized`: it would not give ε_zz"
            scope.report.error(("phases", name, "exact"), message)
    elif having := scope.exact_phases:
        for name in sorted(set(scope.solids) - set(having)):
            message = f"is missing: '{having[0]}' has one, so every solid phase needs one"
            scope.report.error(("phases", name, "exact"), message)


def _check_temperature(data: dict[str, Any], scope: Scope) -> None:
    if not _has(data, "temperature_change"):
        return
    without = [name for name in scope.solids if not _has(scope.phases[name], "material", "alpha")]
    if _has(data, "homogenize"):
        message = "is not used: homogenize reports the expansion per unit temperature"
    elif without == scope.solids:
        message = "has no effect, since no material has alpha"
    elif without:
        message = f"does not expand {', '.join(without)}, for want of alpha"
    else:
        return
    scope.report.warn(("temperature_change",), message)


def _check_interfaces(entries: Any, scope: Scope) -> None:
    seen: dict[frozenset[str | None], int] = {}
    for index, entry in enumerate(entries if isinstance(entries, list) else []):
        names = lookup(entry, "between")
        if isinstance(names, list) and len(names) == 2:
            pair = frozenset(match(name, scope.phases) for name in names)
            if None not in pair and seen.setdefault(pair, index) != index:
                message = f"this pair already has an entry, interfaces[{seen[pair]}]"
                scope.report.error(("interfaces", index, "between"), message)


def _check_boundary(conditions: Any, has_mesh: bool, scope: Scope) -> None:
    seen: dict[str, str] = {}
    for word in conditions if isinstance(conditions, dict) else ():
        path = ("boundary", word)
        _check_name(path, word, scope)
        if len(scope.report.problems) > limits.PROBLEMS_SHOWN:
            return  # the search for spellings is slow, and no more would be shown
        name = boundary_name(word, has_mesh, scope)
        if _has(conditions[word], "within"):
            if match(word, _known_boundaries(scope)):
                message = f"holds on any surface within its region, not on {word} alone"
                scope.report.warn(path, f"{message}; the name is only a label")
        elif name:
            if seen.setdefault(name, word) != word:
                scope.report.error(path, f"duplicate key: it means the same as '{seen[name]}'")
        elif fold(word) in _SIDES[4:] and scope.dimension == 2:
            scope.report.error(path, "a 2D box has no such side")
        elif match(word, scope.solids):
            scope.report.error(path, "is a solid phase; only a void has a surface to load")
        else:
            hint = suggest(word, _known_boundaries(scope))
            own = "" if "did you mean" in hint else ", or say where it lies with `within`"
            scope.report.error(path, f"unknown boundary{hint}{own}")


def _check_cell(key: str, data: dict[str, Any], scope: Scope) -> None:
    """What `homogenize` and `macro` have in common."""
    if _has(data, "domain", "mesh"):
        scope.report.error((key,), "needs a box as its domain, not a mesh")
    if lookup(data, "boundary"):
        message = f"cannot be combined with {key}, which sets its own conditions"
        scope.report.error(("boundary",), message)


def _check_macro(data: dict[str, Any], scope: Scope) -> None:
    if _has(data, "homogenize"):
        scope.report.error(("macro",), "cannot be combined with homogenize; give one")
        return
    _check_cell("macro", data, scope)
    for name, phase in scope.phases.items():
        for key in ("body_force", "exact"):
            if _has(phase, key):
                scope.report.error(("phases", name, key), "cannot be combined with macro")


def _check_homogenize(data: dict[str, Any], scope: Scope) -> None:
    error = scope.report.error
    _check_cell("homogenize", data, scope)
    if _has(data, "convergence"):
        error(("convergence",), "cannot be combined with homogenize; use adapt")
    entries = lookup(data, "interfaces")
    loaded: list[tuple[KeyPath, Any]] = [(("phases", n), p) for n, p in scope.phases.items()]
    if isinstance(entries, list):
        loaded += [(("interfaces", index), entry) for index, entry in enumerate(entries)]
    for path, section in loaded:
        for key in ("body_force", "eigenstrain", "exact", "displacement_jump", "traction_jump"):
            if _has(section, key):
                error((*path, key), "cannot be combined with homogenize, which sets its own loads")
