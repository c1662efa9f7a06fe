"""Reads the curves in the model space of a DXF drawing, through ezdxf, and says what it leaves out."""

import io
import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.errors import InputError, suggest
from rmcx.inputs.arcs import SAGITTA
from rmcx.inputs.dxf_curves import Curve, Follower
from rmcx.inputs.text import decoded, read_bytes

_BINARY, _DWG = b"AutoCAD Binary DXF", b"AC10"
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(\S+)")
_COARSEST = 1e-4  # of a radius: the sagitta in a drawing with many curves
_ENOUGH_CHORDS = 100_000  # more would take seconds to index
_LAYERS_LISTED = 20
_DASH = 49  # the group code of a length in a pattern. A gap has a negative one
_SILENT = logging.NullHandler()  # without one, what ezdxf says of objects that are of no use here would be printed
_NEVER_PLOTTED = "defpoints"  # the layer of the points that dimensions refer to


def _text(content: bytes, path: Path) -> str:
    """Before 2007, a drawing names its code page."""
    from ezdxf.tools.codepage import toencoding

    try:
        content.decode()
    except UnicodeDecodeError:
        if page := _CODE_PAGE.search(content):
            content = content.decode(toencoding(page[1].decode("latin-1").upper()), "replace").encode()
    return "".join(f"{line.rstrip()}\n" for line in decoded(content, path).strip().split("\n"))


def _document(content: bytes, path: Path) -> Any:
    """Strictly, since a reader that recovers would guess at numbers and drop entities."""
    try:
        from ezdxf.document import Drawing
        from ezdxf.lldxf.tagger import binary_tags_loader
    except ImportError:
        raise InputError("reading DXF needs ezdxf. Install rmcx with its extra 'mesh', or: pip install ezdxf") from None
    logging.getLogger("ezdxf").addHandler(_SILENT)
    if not content.strip():
        raise InputError("is empty. Export it again.")
    if content.startswith(_DWG):
        raise InputError("is a DWG file. Save it as DXF.")
    if content.startswith(_BINARY):
        return Drawing.load(binary_tags_loader(content))
    return Drawing.read(io.StringIO(_text(content, path)))


def _units_note(document: Any, content: bytes, name: str) -> str:
    from ezdxf.units import unit_name

    if b"$INSUNITS" not in content.replace(b"\0", b"") or not document.units:  # ezdxf has a default of its own
        return f"{name} names no units. Its coordinates are used as they are"
    return f"{name} is drawn in {unit_name(document.units).lower()}. Its coordinates are used as they are"


def _is_shown(document: Any, curve: Curve) -> bool:
    """Whether it is a visible, solid line. Dashed ones mark axes and hidden edges."""
    layer = document.layers.get(curve.layer) if document.layers.has_entry(curve.layer) else None
    if curve.layer.casefold() == _NEVER_PLOTTED or (layer is not None and (layer.is_frozen() or layer.is_off())):
        return False
    linetype = layer.dxf.linetype if layer is not None and curve.linetype.upper() == "BYLAYER" else curve.linetype
    if not document.linetypes.has_entry(linetype):
        return True
    return not any(tag.code == _DASH and tag.value < 0 for tag in document.linetypes.get(linetype).pattern_tags.tags)


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common(_LAYERS_LISTED))


def _chosen(document: Any, curves: list[Curve], layers: Sequence[str]) -> tuple[list[Curve], list[Curve]]:
    """And those that are left out. A layer that is asked for is read even if none of its lines is shown."""
    from ezdxf import decode_dxf_unicode

    by_layer: dict[str, list[Curve]] = {}
    for curve in curves:
        by_layer.setdefault(decode_dxf_unicode(curve.layer).casefold(), []).append(curve)
    known = [decode_dxf_unicode(own[0].layer) for own in by_layer.values()]
    for name in (name for name in layers if name.casefold() not in by_layer):
        hint = suggest(name, known, " ").strip()
        problem = (
            f"has no curves on a layer '{name}'. {hint} Those with curves are: {', '.join(known[:_LAYERS_LISTED])}."
        )
        raise InputError(problem.replace("  ", " "))
    kept: list[Curve] = []
    left_out: list[Curve] = []
    for name in dict.fromkeys(map(str.casefold, layers or known)):
        is_shown = [_is_shown(document, curve) for curve in by_layer[name]]
        for curve, flag in zip(by_layer[name], is_shown, strict=True):
            is_kept = flag or (layers and not any(is_shown))
            (kept if is_kept else left_out).append(curve._replace(layer=decode_dxf_unicode(by_layer[name][0].layer)))
    return kept, left_out


def _read(path: Path, layers: Sequence[str]) -> tuple[list[Curve], list[str]]:
    document, follower = _document(content := read_bytes(path), path), Follower(_COARSEST)
    if not (rough := list(follower.curves(document.modelspace()))):
        held = _listed(Counter(kind for _, kind in follower.others.elements())) or "nothing"
        raise InputError(f"has no lines, arcs, circles, splines or polylines in its model space, which holds {held}.")
    chords = sum(len(curve.points) for curve in rough if curve.deviation)
    finer = Follower(float(np.clip(_COARSEST * (chords / _ENOUGH_CHORDS) ** 2, SAGITTA, _COARSEST)))
    curves, left_out = _chosen(document, list(finer.curves(document.modelspace())), layers)
    if not curves:
        raise InputError("has only dashed curves, or ones on hidden layers. Choose a layer with the key layer.")
    deviation = max(curve.deviation for curve in curves)
    followed = f"its curves are followed by chords to within {deviation:.1g}" if deviation else "its lines are straight"
    notes = [f"{_units_note(document, content, path.name)}, and {followed}."]
    wanted = {name.casefold() for name in layers}
    if others := Counter(kind for layer, kind in finer.others.elements() if not wanted or layer.casefold() in wanted):
        notes.append(f"Left out of {path.name}, since they are no visible curves: {_listed(others)}.")
    if left_out:
        counts = Counter(f"on {curve.layer}" for curve in left_out)
        notes.append(f"Left out of {path.name}, since they are dashed or on hidden layers: {_listed(counts)}.")
    return curves, notes


def read_dxf(path: Path, layers: Sequence[str]) -> tuple[list[Curve], list[str]]:
    """The curves on those `layers`, or without any, on all; and notes for the user."""
    try:
        return _read(path, layers)
    except InputError as error:
        raise InputError(error.problem, place=str(path)) from None
    except Exception as error:  # ezdxf meets a damaged file with errors of every type
        reason = " ".join(str(error).split())[:120].rstrip(".") or "it ends too early"
        raise InputError(f"is not valid DXF: {reason}. Export it again.", place=str(path)) from None
