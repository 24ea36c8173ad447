"""Points with the same centres, and centres with the same points, grouped so that one flow joins two groups."""

from dataclasses import dataclass

import numpy as np

from vdn_pipeline.model.arrays import Array, Network


@dataclass(frozen=True)
class Groups:
    """Each group is a node at which first doses balance.

    A group of points that reaches one group of centres only shares that group's node, and needs no link.
    """

    nodes: int
    point_node: Array  # point
    centre_node: Array  # centre
    link_points: Array  # link; a node of points, rising
    link_centres: Array  # link; a node of centres


def coverage_groups(network: Network) -> Groups:
    points_of: dict[int, set[int]] = {centre: set() for centre in network.centres.tolist()}
    centres_of: list[set[int]] = [set() for _ in network.population]
    for point, centre in zip(network.cover_point.tolist(), network.cover_centre.tolist(), strict=True):
        points_of[centre].add(point)
        centres_of[point].add(centre)

    nodes: dict[tuple[str, frozenset[int]], int] = {}
    centre_node = {
        centre: nodes.setdefault(("centres", frozenset(points)), len(nodes)) for centre, points in points_of.items()
    }
    point_node = []
    for centres in centres_of:
        reached = frozenset(centre_node[centre] for centre in centres)
        point_node.append(min(reached) if len(reached) == 1 else nodes.setdefault(("points", reached), len(nodes)))
    links = [(node, end) for (side, ends), node in nodes.items() if side == "points" for end in sorted(ends)]
    link_points, link_centres = np.array(links, int).reshape(-1, 2).T
    return Groups(
        nodes=len(nodes),
        point_node=np.array(point_node, int),
        centre_node=np.array(list(centre_node.values()), int),
        link_points=link_points,
        link_centres=link_centres,
    )
