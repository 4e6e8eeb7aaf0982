"""What the pictures share: colours, and a figure that is written whole and needs no screen."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rpmbank.files import PathLike, atomic_file
from rpmbank.trace import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
STATE_COLOURS = {
    State.CONSTANT: "#56b4e9",
    State.ACCELERATE: "#e69f00",
    State.DECELERATE: "#009e73",
}
DROPPED_COLOUR, MADE_COLOUR = "#cc79a7", "#999999"


@contextmanager
def figure_file(path: PathLike, *, width_in: float, height_in: float) -> Iterator["Figure"]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    # File names appear in titles: a $ is not mathematics, and a letter the font lacks is no news.
    with rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=(width_in, height_in), dpi=110, layout=layout)
        yield figure
        layout.execute(figure)
        figure.set_layout_engine(None)  # Saving would draw it all twice for its sake.
        with atomic_file(path) as draft:
            figure.savefig(draft, dpi="figure", format="png", pil_kwargs={"compress_level": 1})
