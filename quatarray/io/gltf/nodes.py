"""The nodes of an asset as a skeleton."""

from itertools import product
from typing import Any

import numpy as np

from ..._engine.checks import Array
from ...conversions import from_matrix, from_xyzw
from ..skeletal.rig import PARTS, UNMOVED, Rig
from ..skeleton import Skeleton
from .tree import entry, whole


def node_name(tree: Any, index: int | None) -> str:
    name = None if index is None else entry(tree, "nodes", index).get("name")
    return str(name or f"node {index}")


def _numbers(value: Any, count: int, what: str) -> Array:
    is_list = isinstance(value, list) and len(value) == count and all(type(x) in (int, float) for x in value)
    if not is_list or not (np.abs(np.array(value, np.float64)) <= np.finfo(np.float32).max).all():
        raise ValueError(f"{what} must be {count} finite numbers")
    return np.array(value, np.float64)


def _decomposed(matrix: Array) -> Array:
    """The specification allows only matrices that are a translation, a rotation and a scale."""
    linear = matrix[:3, :3]
    lengths = np.linalg.norm(linear, axis=0)
    left, _, right = np.linalg.svd(linear / np.where(lengths > 0, lengths, 1))  # fills in axes that are scaled to 0
    rotation = left @ right
    if np.linalg.det(rotation) < 0:  # a mirror goes into the scale
        rotation[:, 0] *= -1
    return np.concatenate([matrix[:3, 3], from_matrix(rotation), np.sum(rotation * linear, axis=0)])


def _rest(node: Any, what: str) -> Array:
    if "matrix" in node and not PARTS.keys() & node.keys():
        return _decomposed(_numbers(node["matrix"], 16, f"{what}.matrix").reshape(4, 4).T)
    rest = np.array(UNMOVED)
    for kind in PARTS.keys() & node.keys():
        values = _numbers(node[kind], len(rest[PARTS[kind]]), f"{what}.{kind}")
        if kind == "rotation":
            if not np.linalg.norm(values):
                raise ValueError(f"{what}.rotation is zero")
            values = from_xyzw(values / np.linalg.norm(values))
        rest[PARTS[kind]] = values
    return rest


def _boxes(tree: Any, node: Any) -> list[Array]:
    """Around the parts of the node's mesh, unless a skin moves that."""
    if "mesh" not in node or "skin" in node:
        return []
    boxes = []
    for primitive in entry(tree, "meshes", node["mesh"])["primitives"]:
        index = primitive["attributes"].get("POSITION")
        accessor = {} if index is None else entry(tree, "accessors", index)
        if "min" in accessor and "max" in accessor and not accessor.get("normalized"):
            bounds = [_numbers(accessor[end], 3, f"accessors[{index}].{end}") for end in ("min", "max")]
            boxes.append(np.array(list(product(*zip(*bounds, strict=True)))))
    return boxes


def read_rig(tree: Any) -> Rig:
    nodes = tree.get("nodes", [])
    parents = np.full(len(nodes), -1, np.int64)
    for index, node in enumerate(nodes):
        for listed in node.get("children", []):
            child = whole(listed, f"a child of nodes[{index}]")
            entry(tree, "nodes", child)
            if parents[child] not in (-1, index):
                raise ValueError(f"nodes[{child}] is a child of both nodes[{parents[child]}] and nodes[{index}]")
            parents[child] = index
    names = [node_name(tree, index) for index in range(len(nodes))]
    rest = np.array([_rest(node, f"nodes[{index}]") for index, node in enumerate(nodes)]).reshape(-1, len(UNMOVED))
    boxes = tuple((index, box) for index, node in enumerate(nodes) for box in _boxes(tree, node))
    return Rig(Skeleton(names, parents), rest, boxes)
