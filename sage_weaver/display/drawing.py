"""A drawing of lines, polygons and labels, as Sage graphics or as TikZ. Lengths are in points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, SupportsFloat, cast

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from sage.all import Graphics, line, polygon, text

from sage_weaver.display.layout import Point

Colour = tuple[float, float, float]

INK: Colour = (0.15, 0.15, 0.15)
LINE_HEIGHT = 13.0
_FONT_SIZE = 9.0
_PADDING = 0.3  # inches that matplotlib keeps free around the axes


class Label(NamedTuple):
    """One line, as plain text and as LaTeX in text mode."""

    plain: str
    latex: str

    def width(self) -> float:
        font = FontProperties(size=_FONT_SIZE)
        return 1.05 * text_to_path.get_text_width_height_descent(self.plain, font, False)[0]


@dataclass
class Drawing:
    lines: list[tuple[list[Point], Colour]] = field(default_factory=list)
    polygons: list[tuple[list[Point], Colour]] = field(default_factory=list)
    #: Each label with its centre.
    labels: list[tuple[Point, Label]] = field(default_factory=list)

    def _bounds(self) -> tuple[float, float, float, float]:
        points = [point for points, _ in self.lines + self.polygons for point in points]
        for (x, y), label in self.labels:
            points += [(x + k * label.width() / 2, y + k * LINE_HEIGHT / 2) for k in (-1, 1)]
        xs, ys = zip(*points)
        return min(xs) - 4, max(xs) + 4, min(ys) - 4, max(ys) + 4

    def graphics(self, **options: object) -> Graphics:
        """Return Sage graphics with these ``options`` of ``show``. Text scales with ``figsize``."""
        left, right, bottom, top = self._bounds()
        size, scale = ((right - left) / 72, (top - bottom) / 72), 1.0
        if (wanted := options.pop("figsize", None)) is not None:
            limits: Sequence[SupportsFloat]
            limits = wanted if isinstance(wanted, (list, tuple)) else [cast(float, wanted)]
            scale = min((float(x) - _PADDING) / y for x, y in zip(limits, size))
            if scale <= 0:
                raise ValueError(f"figsize must be more than {_PADDING} inches, not {wanted}")
        picture = Graphics()
        for points, colour in self.lines:
            picture += line(points, color=colour, thickness=0.8 * scale, zorder=1)
        for points, colour in self.polygons:
            picture += polygon(points, color=colour, edgecolor=INK, thickness=0.8 * scale, zorder=2)
        for centre, label in self.labels:
            inert = label.plain.replace("$", r"\$")
            picture += text(inert, centre, color=INK, fontsize=_FONT_SIZE * scale, zorder=3)
        picture.set_axes_range(left, right, bottom, top)
        picture.set_aspect_ratio(1)
        picture.axes(False)
        figsize = [x * scale + _PADDING for x in size]
        picture._set_extra_kwds({"axes": False, "axes_pad": 0, "figsize": figsize, **options})
        return picture

    def tikz(self) -> str:
        """Return a ``tikzpicture`` that needs no TikZ library."""

        def path(points: list[Point]) -> str:
            return " -- ".join(f"({x:.1f},{y:.1f})" for x, y in points)

        def rgb(colour: Colour) -> str:
            return "{{rgb,1:red,{};green,{};blue,{}}}".format(*colour)

        return "\n".join(
            [
                r"\begin{tikzpicture}[x=1pt, y=1pt, font=\fontsize{9}{11}\selectfont]",
                *(rf"\draw[draw={rgb(colour)}] {path(x)};" for x, colour in self.lines),
                *(rf"\draw[fill={rgb(c)}] {path(x)} -- cycle;" for x, c in self.polygons),
                *(rf"\node at {path([centre])} {{{x.latex}}};" for centre, x in self.labels),
                r"\end{tikzpicture}",
            ]
        )
