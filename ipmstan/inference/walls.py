"""Maxima at the edge of a rate's range, where no link keeps the rate from passing it.

That happens with the identity link, and with shares of one stage that add up to one.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.inference.curvature import Surface
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum, maximise, position_at

_NEAR = 1e-4
_CLEARANCE = 1e-10
_MOST_CHANGES = 12


def maximise_in_range(
    block: Block,
    surface: Surface,
    start: Floats,
    geometry: Geometry,
    scaling: Floats | None,
    most_rounds: int,
) -> Optimum:
    """Maximise; if that ends against some walls, hold the point on them and maximise again."""
    optimum = maximise(surface, start, geometry, scaling, most_rounds)
    released: set[int] = set()
    for _ in range(_MOST_CHANGES):
        if optimum.converged or not (len(start) and np.isfinite(optimum.value)):
            break
        held = _OnWalls.touching(block, surface, optimum.point, geometry, released)
        if held is None:
            break
        found = maximise(held, optimum.point, geometry, None, most_rounds)
        point, along, crossing = held.projected(found.point)
        here = position_at(surface, point)
        if not here.value > optimum.value - 1e-6:
            break
        # The likelihood must press against every wall, or the maximum lies off that one.
        pressure = here.gradient @ held.normals @ np.linalg.inv(crossing)
        released = set(held.walls[pressure < -1e-3].tolist())
        optimum = dataclasses.replace(optimum, point=point, value=here.value)
        if found.converged and not released:
            outwards = held.normals / geometry.sizes(held.normals)
            return dataclasses.replace(
                found,
                point=point,
                value=here.value,
                covariance_root=along @ found.covariance_root,
                boundary=np.hstack([found.boundary, outwards]),
            )
        if released == set(held.walls.tolist()):
            inside = point - 0.01 * (held.normals / geometry.sizes(held.normals)).mean(axis=1)
            optimum, released = maximise(surface, inside, geometry, None, most_rounds), set()
    return optimum


def _excess(block: Block, point: Floats, geometry: Geometry) -> tuple[Floats, Floats]:
    """How far each value is out of range, and the gradient of that."""
    steps = 1e-5 * geometry.basis.T
    excess = block.expressions.out_of_range(
        block.rates(np.vstack([point, point + steps, point - steps]))
    )
    ahead, behind = np.split(excess[1:], 2)
    return excess[0], np.linalg.solve(steps, (ahead - behind) / 2).T


@dataclass(frozen=True, eq=False)
class _OnWalls:
    """The surface at the nearest point on some walls, less a penalty for the distance from them."""

    block: Block
    surface: Surface
    geometry: Geometry
    walls: Ints
    normals: Floats

    @staticmethod
    def touching(
        block: Block, surface: Surface, point: Floats, geometry: Geometry, released: set[int]
    ) -> "_OnWalls | None":
        excess, slopes = _excess(block, point, geometry)
        walls: list[int] = []
        for wall in np.argsort(-excess).tolist():
            if excess[wall] > -_NEAR and wall not in released:
                scaled = slopes[[*walls, wall]] @ geometry.basis
                if np.linalg.matrix_rank(scaled, 1e-7) > len(walls):
                    walls.append(wall)
        if not walls:
            return None
        normals = np.linalg.solve(geometry.matrix.T @ geometry.matrix, slopes[walls].T)
        return _OnWalls(
            block, surface, geometry, np.array(walls), normals / geometry.sizes(normals)
        )

    def projected(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The point on the walls, its derivative, and how the normals cross the walls."""
        for _ in range(20):
            excess, slopes = (
                each[self.walls] for each in _excess(self.block, point, self.geometry)
            )
            crossing = slopes @ self.normals
            if not np.abs(excess + _CLEARANCE).max() > _CLEARANCE / 100:
                break
            point = point - self.normals @ np.linalg.lstsq(crossing, excess + _CLEARANCE)[0]
        return (
            point,
            np.eye(len(point)) - self.normals @ np.linalg.pinv(crossing) @ slopes,
            crossing,
        )

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = np.full(len(points), -np.inf), np.zeros(points.shape)
        metric = self.geometry.matrix.T @ self.geometry.matrix
        for row, point in enumerate(points):
            try:
                with np.errstate(all="ignore"):
                    on_walls, along, _ = self.projected(point)
            except np.linalg.LinAlgError:
                continue
            there = position_at(self.surface, on_walls)
            pull = metric @ (point - on_walls)
            if np.isfinite(there.value):
                values[row] = there.value - pull @ (point - on_walls) / 2
                gradients[row] = (there.gradient + pull) @ along - pull
        return values, gradients
