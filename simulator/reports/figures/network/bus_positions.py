"""Chooses where to draw each bus."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from agents.market.arrays import Floats
from agents.rounds import Market

_MOST_REFINED = 250  # buses; each step of Kamada and Kawai's method takes quadratic time
_PIVOTS = 60
_MOST_PUSHES = 100


def bus_positions(market: Market) -> Floats:
    """Give the (buses, 2) positions, centered on zero, with the longer side from -1 to 1.

    The scenario's `network.positions` are used where it gives them. A bus without a position is
    placed beside the nearest bus that has one.
    """
    grid, given = market.day_ahead.grid, market.scenario.network.positions
    count = len(grid.buses)
    ends = grid.origin, grid.destination
    lines = sparse.csr_matrix((np.ones(len(grid.origin)), ends), (count, count))
    known = np.array([index for index, bus in enumerate(grid.buses) if bus in given], int)
    if len(known) < 2:
        return _centered(_laid_out(lines))
    places = _centered(np.array([given[grid.buses[index]] for index in known], float))
    missing = np.setdiff1d(np.arange(count), known)
    positions = np.empty((count, 2))
    positions[known] = places
    if len(missing):
        nearest = _hops(lines, missing)[:, known].argmin(axis=1)
        aside = 0.8 / np.sqrt(count) * _on_circle(2.4 * np.arange(len(missing)) + 1)
        positions[missing] = places[nearest] + aside
    return _centered(positions)


def spread_out(places: Floats, gap: Floats) -> Floats:
    """Push apart the buses that are closer than `gap`, which is an (x, y) pair, and give them."""
    points = places / gap + np.random.default_rng(0).normal(0, 0.01, places.shape)
    for _ in range(_MOST_PUSHES):
        one, other = KDTree(points).query_pairs(1.0, output_type="ndarray").T
        if not len(one):
            break
        apart = points[one] - points[other]
        distance = np.linalg.norm(apart, axis=1, keepdims=True)
        push = apart / distance * (1.05 - distance) / 2
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
    return points * gap


def _laid_out(lines: sparse.csr_matrix) -> Floats:
    """Place the buses so that distances on the page follow the number of lines between them."""
    count = lines.shape[0]
    if count <= 2:
        return np.column_stack([np.arange(count), np.zeros(count)])
    if count == 3:
        return _on_circle(np.radians([90, 210, 330]))
    # Pivot scaling (Brandes and Pich, 2006) needs the distances to a few buses only.
    hops = _hops(lines, np.unique(np.linspace(0, count - 1, _PIVOTS).astype(int)))
    squares = hops.T**2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    start = _centered(axes[:, :2] * np.sqrt(weights[:2]))
    # Without this jitter, buses with the same neighbours would be drawn on top of each other.
    start += np.random.default_rng(0).normal(0, 0.3 / hops.max(), start.shape)
    if count > _MOST_REFINED:
        return start
    all_hops = _hops(lines, np.arange(count))
    distances = {bus: dict(enumerate(row)) for bus, row in enumerate(all_hops)}
    refined = nx.kamada_kawai_layout(nx.empty_graph(count), distances, dict(enumerate(start)))
    return np.array(list(refined.values()))


def _hops(lines: sparse.csr_matrix, origins: np.ndarray) -> Floats:
    """Count the lines on the shortest path from each origin to each bus, as (origins, buses).

    A bus on another island counts as one line further away than the furthest connected bus.
    """
    hops = shortest_path(lines, directed=False, unweighted=True, indices=origins)
    return np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1)


def _on_circle(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _centered(positions: Floats) -> Floats:
    low, high = positions.min(axis=0), positions.max(axis=0)
    return (positions - (low + high) / 2) / ((high - low).max() / 2 or 1.0)
