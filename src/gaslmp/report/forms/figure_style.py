"""How every figure looks, and how it is saved."""

from __future__ import annotations

import io
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from gaslmp.report.colours import FAINT, INK, MUTED
from gaslmp.report.existing import CREATOR

# With no date in it, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": CREATOR},
    "svg": {"Creator": CREATOR, "Date": None},
    "pdf": {"Creator": CREATOR, "CreationDate": None},
}
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Prices have dollar signs, and ids may have anything.
    "text.usetex": False,
    "font.size": 8,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "text.color": INK,
    **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color"), MUTED),
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.columnspacing": 0.9,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.4,
    "legend.borderaxespad": 0,
    "pdf.fonttype": 42,
    "svg.hashsalt": CREATOR,
}


class ShownFigure(Figure):
    """A notebook shows it once, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


def rendered(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    stream = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return stream.getvalue()
