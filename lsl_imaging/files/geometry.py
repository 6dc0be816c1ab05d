"""Restoring the domain, the array and the media from the forms in which people save them."""

from collections.abc import Mapping

import numpy as np

from lsl_core.forward.grid import BoxGrid
from lsl_core.inputs import Array, InputError, numbers

from ..kinds import MARKERS
from ..surveys import layout
from ..surveys.media import misleading_shapes
from ..surveys.sensors import sides_and_origin
from ..unknowns import UNKNOWNS

_MEDIA = ("p_background", *(unknown.truth_key for unknown in UNKNOWNS.values()))
_FLAT = 1e-6  # of the mesh's size: a z that varies less is rounding
_LABEL_FRACTION = 0.5  # of the cells: labels take fewer distinct values, fourth corners more
_ASK = "could count from 0 or from 1; add the key index_base, 0 or 1"


def restored(stored: Mapping[str, Array], *, is_ours: bool) -> dict[str, Array]:
    """Return the arrays of a file with its geometry as `SurveyBase` describes it.

    The media of a file that `is_ours` are known to have their axes in order.
    """
    arrays = dict(stored)
    media = [key for key in _MEDIA if key in arrays]
    for key in media:
        arrays[key] = arrays[key].squeeze()
    arrays["sensors"] = numbers(arrays["sensors"], "sensors")
    base = layout.choice(arrays, "index_base", {0: "as in Python", 1: "as in MATLAB"})
    if "mesh_nodes" in arrays:
        _restore_mesh(arrays, media, base)
    else:
        box = _restore_box(arrays)
        if is_ours and (shapes := misleading_shapes(box, *(arrays[key].shape for key in media))):
            arrays.setdefault("medium_shapes", np.array(shapes))
    if "channels" in arrays:
        channels = layout.table(numbers(arrays["channels"], "channels"), 2)
        bases = _bases(channels, len(arrays["sensors"]), base)
        if len(bases) > 1:
            raise InputError(f"channels: neither end of the sensors is used, so they {_ASK}")
        arrays["channels"] = channels - bases[0]
    return arrays


def _restore_box(arrays: dict[str, Array]) -> BoxGrid:
    extent, sensors = numbers(arrays["extent"], "extent").squeeze(), arrays["sensors"]
    d = extent.size // 2 if extent.size in (4, 6) else extent.size
    if d == 2 == extent.size and sensors.squeeze().ndim < 2:
        # Either the sides of a rectangle with one sensor, or the ends of a rod.
        has_one_channel = all(arrays[key].squeeze().ndim < 2 for key in MARKERS if key in arrays)
        d = 2 if sensors.size == 2 and extent.min() > 0 and has_one_channel else 1
    arrays["sensors"] = layout.table(sensors, d)
    origin = layout.vector(arrays.pop("origin"), "origin") if "origin" in arrays else None
    if extent.size != d:
        extent, origin = sides_and_origin(extent, origin, arrays["sensors"])
    arrays["extent"] = layout.vector(extent, "extent")
    if origin is not None:
        arrays["origin"] = origin
    return BoxGrid.checked(arrays["extent"], 3, origin)


def _restore_mesh(arrays: dict[str, Array], media: list[str], base: int | None) -> None:
    """Strip what meshers add: a constant z, a label on each triangle, and unused nodes."""
    nodes = layout.table(numbers(arrays["mesh_nodes"], "mesh_nodes"), 2, 3)
    cells = layout.table(numbers(arrays["mesh_triangles"], "mesh_triangles"), 3, 4)
    sensors = layout.table(arrays["sensors"], 2, 3)
    if nodes.shape[1:] == (3,):
        z, rounding = nodes[0, 2], _FLAT * np.ptp(nodes, axis=0).max()
        if np.ptp(nodes[:, 2]) > rounding:
            raise InputError("mesh_nodes: z varies, but a mesh must be flat; in 3D use extent")
        # Three sensors fit as (x, y, z) rows, and two as columns too: z tells.
        with_z = [
            s for s in (arrays["sensors"].squeeze(), sensors, sensors.T) if s.shape[-1:] == (3,)
        ]
        flat = [s.reshape(-1, 3) for s in with_z if np.all(np.abs(s[..., 2] - z) <= rounding)]
        nodes, sensors = nodes[:, :2], flat[0][:, :2] if flat else sensors
    if cells.shape[1:] == (4,):
        if np.unique(cells[:, 3]).size > max(_LABEL_FRACTION * len(cells), 1):
            raise InputError("mesh_triangles: the cells have four corners; split them in two")
        cells = cells[:, :3]
    arrays |= {"mesh_nodes": nodes, "mesh_triangles": cells, "sensors": sensors}
    if nodes.shape[1:] != (2,) or cells.shape[1:] != (3,) or np.any(cells % 1):
        return  # for the survey to refuse

    bases = _bases(cells, len(nodes), base)
    if len(bases) > 1:
        bases = [first for first in bases if _is_tiling(nodes, cells.astype(int) - first)]
        if len(bases) != 1:
            raise InputError(f"mesh_triangles: the corners {_ASK}")
    used, corners = np.unique(cells - bases[0], return_inverse=True)
    if used[0] < 0 or used[-1] >= len(nodes):
        raise InputError(
            f"mesh_triangles: must use the numbers of the {len(nodes)} nodes, from 0 or from 1, "
            f"but runs from {cells.min():.12g} to {cells.max():.12g}"
        )
    arrays |= {"mesh_nodes": nodes[used.astype(int)], "mesh_triangles": corners.reshape(-1, 3)}
    for key in media:
        if arrays[key].shape == (len(nodes),):
            arrays[key] = arrays[key][used.astype(int)]


def _bases(indices: Array, count: int, stated: int | None) -> list[int]:
    """Return the numbers, 0 or 1, from which indices into `count` items could count."""
    if stated is not None:
        return [stated]
    return [0] if indices.min() <= 0 else [1] if indices.max() >= count else [0, 1]


def _is_tiling(nodes: Array, triangles: Array) -> bool:
    """Tell whether no two triangles lie on the same side of an edge that they share."""
    corners = nodes[triangles]
    areas = np.linalg.det(corners[:, 1:] - corners[:, :1])
    turned = np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])
    edges = turned * len(nodes) + np.roll(turned, 1, axis=1)
    return bool(areas.all()) and np.unique(edges).size == edges.size
