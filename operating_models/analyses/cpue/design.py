"""Factors, covariates and the design matrices made of them."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg

from operating_models.analyses.cpue.records import Records
from operating_models.arrays import Floats
from operating_models.tables.formula import Node, Term

# Columns whose numbers are codes. A straight line through them would leave a shift in season or ground in the index.
CODES = re.compile(
    r"(month|quarter|qtr|season|area|region|zone|site|port|stratum|square|cell|vessel|boat|skipper|fleet|gear)"
    r"([_.]?(id|code|no))?|月|四半期|季節|海域|海区|漁区|漁場|地区|船|漁船|漁法|漁具"
)
_ZERO = 1e-9
_MOST_ENTRIES = 2e8


@dataclass(frozen=True)
class Variable:
    values: np.ndarray
    """By row: a factor's level numbers, or a covariate's columns."""
    levels: pd.Index | None = None

    @property
    def labels(self) -> list[str]:
        if self.levels is None:
            return [str(n + 1) for n in range(self.values.shape[1])] if self.values.shape[1] > 1 else [""]
        return [f"{level:.12g}" if isinstance(level, float) else str(level) for level in self.levels]


def read_variable(node: Node, records: Records, year: str) -> Variable:
    values = records.values(node.operand)
    named = node.kind == "column" and (node.value == year or CODES.fullmatch(node.value))
    if node.kind == "factor" or named or (values.dtype != float and node.operand is node):
        if values.dtype == float:
            records.numbers(node.operand)
        codes, levels = pd.factorize(values, sort=True)
        numeric = pd.to_numeric(pd.Series(values), errors="coerce").notna()
        if node.kind == "column" and not named and numeric.mean() > 0.5:
            remedy = f"Correct them, or write factor({node}) if the column holds names"
            records.refuse(~numeric.to_numpy(), f"{node} is not a number, unlike most of its column", remedy)
        return Variable(codes, pd.Index(levels))
    if year in node.columns:
        raise records.error(f"{node} uses {year} as a number, but it is always a factor. Remove the term")
    return Variable(_covariate_columns(node, records))


def _covariate_columns(node: Node, records: Records, held: Mapping[str, Floats] | None = None) -> Floats:
    """By (row, column), in the records or at the `held` values."""
    seen = records.numbers(node.operand)
    at = seen if held is None else records.values(node.operand, held)
    if node.operand is node:
        return at[:, None]
    degree = int(node.parts[1].value)
    knots = np.quantile(seen, np.linspace(0, 1, degree + 1))
    if len(np.unique(knots if node.kind == "ns" else seen)) <= degree:
        raise records.error(f"{node.operand} has too few different values for {node}. Lower the {degree}")
    if node.kind == "ns":
        from scipy.interpolate import CubicSpline

        return CubicSpline(knots, np.eye(degree + 1)[:, 1:], bc_type="natural")(at)
    powers = [np.vander((x - seen.mean()) / seen.std(), degree + 1, increasing=True) for x in (seen, at)]
    triangle = np.linalg.qr(powers[0], mode="r")
    return (powers[1] @ np.linalg.inv(triangle) * np.sign(np.diag(triangle)))[:, 1:]


@dataclass(frozen=True)
class Design:
    """Factors have orthonormal contrasts that sum to zero, so that no result depends on a baseline level."""

    records: Records
    variables: dict[Node, Variable]
    terms: tuple[Term, ...]

    def matrix(self, at: Mapping[Node, np.ndarray] | None = None) -> tuple[Floats, np.ndarray]:
        """The design matrix, and the number of each column's term (-1 for the intercept).

        `at` replaces the variables' values. There, level -1 is the even average over a factor's levels.
        """
        at = at or {node: variable.values for node, variable in self.variables.items()}
        count = len(next(iter(at.values())))
        blocks = [np.ones((count, 1))]
        for term in self.terms:
            parts = [self._coded(term, node, at[node]) for node in term]
            if count * math.prod(part.shape[1] for part in parts) > _MOST_ENTRIES:
                raise self.records.error("the model is too large for memory. Use fewer levels, or aggregate the rows")
            blocks.append(reduce(_cross, parts))
        return np.hstack(blocks), np.repeat(np.arange(-1, len(self.terms)), [block.shape[1] for block in blocks])

    def rows_at(self, everywhere: Records, rows: np.ndarray, varying: set[str]) -> Floats:
        """Design rows with the columns `varying` as in those `rows` of all the records, and the rest averaged."""
        at = {}
        for node, variable in self.variables.items():
            if variable.levels is None:
                held = {}
                for column in node.columns:
                    values = everywhere.data[column].to_numpy()
                    if values.dtype != float:
                        raise everywhere.error(f"{node} has no mean, since {column} is text. Use an interaction")
                    held[column] = values[rows] if column in varying else np.full(len(rows), values.mean())
                at[node] = _covariate_columns(node, self.records, held)
            elif set(node.columns) <= varying:
                at[node] = variable.levels.get_indexer(everywhere.values(node.operand)[rows])
            else:
                at[node] = np.full(len(rows), -1)
        return self.matrix(at)[0]

    def identified(self) -> tuple[Floats, Floats, Floats]:
        """Orthonormal columns to fit, the basis that gives them, and the confounding among the main effects.

        Of the coefficients that fit equally well, the basis takes those with the smallest interactions, the highest
        order first. In a two-way table this fills an empty cell from an additive fit to the other cells.
        """
        matrix, owner = self.matrix()
        orders = [0 if number < 0 else len(self.terms[number]) for number in owner]
        basis, free = _split_space(matrix)
        for order in range(max(orders), 1, -1):
            rows = np.equal(orders, order)
            if free.size and rows.any():
                left, sizes, right = np.linalg.svd(free[rows])
                rank = int((sizes > 1e-7).sum())
                basis = basis - free @ (right[:rank].T / sizes[:rank]) @ (left[:, :rank].T @ basis[rows])
                free = free @ right[rank:].T
        return matrix @ basis, basis, free

    def as_in_r(self, intercept: bool) -> tuple[Floats, list[str]]:
        """The matrix with each factor's first level as its baseline, less redundant columns; and the columns' names."""
        blocks, names = ([np.ones((len(self.records), 1))], ["(Intercept)"]) if intercept else ([], [])
        for term in self.terms:
            parts, labels = [], []
            for node in term:
                variable, first = self.variables[node], 0
                if variable.levels is None:
                    parts.append(variable.values)
                else:
                    first = 1 if self._has_margin(term, node) and (intercept or len(term) > 1) else 0
                    parts.append((variable.values[:, None] == np.arange(first, len(variable.levels))).astype(float))
                    intercept = intercept or len(term) == 1
                labels.append([f"{node}{label}" for label in variable.labels[first:]])
            blocks.append(reduce(_cross, parts))
            names += map(":".join, itertools.product(*labels))
        matrix = np.hstack(blocks)
        triangle, kept = np.asarray(np.linalg.qr(matrix, mode="r")), []
        spanned = np.zeros((len(triangle), 0))
        for position, column in enumerate(triangle.T):
            rest = column - spanned @ (spanned.T @ column)
            rest -= spanned @ (spanned.T @ rest)
            if np.linalg.norm(rest) > _ZERO * np.linalg.norm(column):
                spanned = np.column_stack([spanned, rest / np.linalg.norm(rest)])
                kept.append(position)
        return matrix[:, kept], [names[position] for position in kept]

    def factors(self, term: Term) -> list[Variable]:
        return [self.variables[node] for node in term if self.variables[node].levels is not None]

    def cells(self, term: Term) -> np.ndarray:
        """By row, the number of its combination of the levels of a term's factors."""
        factors = self.factors(term)
        return np.ravel_multi_index([one.values for one in factors], [len(one.labels) for one in factors])

    def empty_cells(self, term: Term) -> list[str]:
        if len(self.factors(term)) < 2:
            return []
        filled = set(self.cells(term).tolist())
        cells = itertools.product(*(one.labels for one in self.factors(term)))
        return [":".join(cell) for number, cell in enumerate(cells) if number not in filled]

    def _has_margin(self, term: Term, node: Node) -> bool:
        return len(term) == 1 or set(term) - {node} in map(set, self.terms)

    def _coded(self, term: Term, node: Node, values: np.ndarray) -> Floats:
        variable = self.variables[node]
        if variable.levels is None:
            size = np.sqrt(np.mean(variable.values**2, axis=0))
            return values / np.where(size > 0, size, 1)
        count = len(variable.levels)
        coding = linalg.helmert(count).T if self._has_margin(term, node) else np.eye(count)
        return np.vstack([coding, coding.mean(axis=0)])[values]


def _cross(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _split_space(matrix: Floats) -> tuple[Floats, Floats]:
    """Coefficients that give orthonormal columns, and a basis of the coefficients that the data cannot tell apart."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    rank = int((sizes > _ZERO * sizes[0]).sum())
    return directions[:rank].T / sizes[:rank], directions[rank:].T


def orthonormal(matrix: Floats) -> Floats:
    return matrix @ _split_space(matrix)[0]
