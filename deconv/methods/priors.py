"""Prior knowledge about the reported proportions, from text to linear constraints."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deconv.messages import InputError, listing
from deconv.methods.base import Cone, shares_of
from deconv.solver import Constraints
from deconv.solver.linalg import Array

_RELATION, _NUMBER = r"<=|>=|==|=|<|>|≤|≥", r"(?:\d+\.?\d*|\.\d+)(?:[eE]-?\d+)?%?"
_EASE_WITHIN_KIN = 30


class Rule(NamedTuple):
    """``row @ proportions <= 0``, or ``= 0``. A constant is that multiple of their sum."""

    text: str
    row: Array
    is_equality: bool


def parse_priors(texts: Sequence[str], groups: Mapping[str, Array]) -> list[Rule]:
    """Read priors such as ``0.1 <= A + B <= 2 * C``. ``groups`` gives each name's cell types."""
    # Names may hold any character, so they are tried before the operators, the longest first.
    names = "|".join(re.escape(name) for name in sorted(groups, key=len, reverse=True))
    term = re.compile(
        rf"\s*(?:(?:(?P<factor>{_NUMBER})\s*\*\s*)?(?P<name>{names})|(?P<constant>{_NUMBER}))"
        rf"\s*(?P<then>{_RELATION}|\+|-|$)"
    )
    return [rule for text in texts for rule in _parse(text, term, groups)]


def _parse(text: str, term: re.Pattern[str], groups: Mapping[str, Array]) -> list[Rule]:
    size = len(next(iter(groups.values())))
    sides, relations, position, then = [np.zeros(size)], [], 0, "+"
    while then:
        match = term.match(text, position)
        if not match:
            raise InputError(
                f"Cannot read the prior {text!r} from {text[position:].strip()!r} on. Write, say, "
                f"'{next(iter(groups))} <= 0.2', with the names {listing(groups, 40)}."
            )
        number = match["constant"] or match["factor"] or "1"
        value = float(number.rstrip("%")) / (100 if number.endswith("%") else 1)
        if match["constant"] and value > 1:
            raise InputError(f"In the prior {text!r}, write {number} as a share, or add '%'.")
        sides[-1] += (-value if then == "-" else value) * groups.get(match["name"], np.ones(size))
        position, then = match.end(), match["then"]
        if then not in ("+", "-", ""):
            sides.append(np.zeros(size))
            relations.append(then)
    if not relations:
        raise InputError(f"The prior {text!r} compares nothing. It needs <=, >= or =.")
    return [
        Rule(text, right - left if relation[0] in ">≥" else left - right, relation[0] == "=")
        for (left, right), relation in zip(pairwise(sides), relations)
    ]


def purity_rule(purity: float, tumour: Array, is_exact: bool) -> Rule:
    """Fix the tumour's share, or make it the least that the remainder holds."""
    return Rule(f"a purity of {purity:g}", purity - tumour, is_exact)


def cone_of(rules: Sequence[Rule], rna_content: Array) -> Cone | None:
    """Restate rules about reported proportions as rules about shares of RNA."""
    if not rules:
        return None
    rows = np.array([rule.row for rule in rules]) * rna_content.mean() / rna_content
    equal = np.array([rule.is_equality for rule in rules])
    return Cone(rows[~equal], rows[equal])


def nearest(shares: Array, cone: Cone, kin: np.ndarray) -> Array:
    """Move one sample's shares into a cone, each by as small a part of itself as can be.

    Those with the same number in ``kin`` trade among themselves before their sum moves.
    """
    from scipy.optimize import nnls  # It is slow to import.

    identity, alike = np.eye(len(kin)), kin[:, None] == kin
    rows = np.vstack([-identity, cone.at_most_zero, cone.zero, -cone.zero])
    if not (rows @ shares > 0).any():
        return shares
    even = alike / alike.sum(axis=1)
    moves = (even + _EASE_WITHIN_KIN * (identity - even)) * np.sqrt(even @ shares + 1e-7)
    total = moves.sum(axis=0)  # It must not move.
    limits = np.column_stack(
        [np.vstack([rows @ moves, total, -total]), np.r_[-rows @ shares, 0, 0]]
    )
    limits[:, -1] += 1e-10
    # Lawson and Hanson's way to the shortest move within such limits, which is exact.
    target = np.eye(len(kin) + 1)[-1]
    residual = -limits.T @ nnls(-limits.T, target, maxiter=100 * len(limits))[0] - target
    moved = shares - moves @ residual[:-1] / residual[-1]
    return np.where((rows @ moved < 1e-6).all(), shares_of(np.maximum(moved, 0)), np.nan)


def check_consistent(rules: Sequence[Rule], where: str = "") -> None:
    """Refuse rules that no proportions meet, and name a smallest set that clashes."""
    if _can_hold(rules):
        return
    culprits = list(rules)
    for rule in rules:
        others = [other for other in culprits if other is not rule]
        if not _can_hold(others):
            culprits = others
    raise InputError(
        f"The priors contradict each other{where}: no proportions that add up to 1 meet "
        f"{' and '.join(map(repr, dict.fromkeys(rule.text for rule in culprits)))}. Loosen one."
    )


def _can_hold(rules: Sequence[Rule]) -> bool:
    if not rules:
        return True
    size = len(rules[0].row)
    A = np.vstack([-np.eye(size), *(rule.row for rule in rules if not rule.is_equality)])
    Gamma = np.vstack([np.ones(size), *(rule.row for rule in rules if rule.is_equality)])
    return Constraints.of(size, A, np.zeros(len(A)), Gamma, np.eye(len(Gamma))[0]).is_feasible
