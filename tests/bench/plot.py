"""Small multiples in SVG: share of the bound over time, both on logarithmic scales."""
import math
from dataclasses import dataclass
from html import escape
from typing import Iterator

Curve = list[list[float]]  # seconds and value, both rising

# Colour and dashes; the colours stay apart under the common kinds of colour blindness.
STYLES = {"ggap": ("#0072b2", "none"), "HiGHS": ("#d55e00", "none"), "CBC": ("#009e73", "none"),
          "GLPK": ("#cc79a7", "none"), "paper": ("#e69f00", "none"),
          "most requested": ("#666666", "4 3")}
COLUMNS, WIDTH, HEIGHT = 3, 300, 215
LEFT, RIGHT, TOP, BOTTOM = 52, 286, 28, 185
EARLIEST, LEAST_GAP = 0.001, 0.0001
MOMENTS = {0.001: "1 ms", 0.01: "10 ms", 0.1: "0.1 s", 1: "1 s", 10: "10 s", 100: "100 s"}
SHARES = (0, 0.9, 0.99, 0.999, 0.9999)


@dataclass(frozen=True)
class Line:
    curve: Curve
    end: float  # when its run stopped


@dataclass(frozen=True)
class Panel:
    title: str
    lines: dict[str, Line]


def x_of(seconds: float, latest: float) -> float:
    part = math.log(min(max(seconds, EARLIEST), latest) / EARLIEST) / math.log(latest / EARLIEST)
    return round(LEFT + part * (RIGHT - LEFT), 1)


def y_of(share: float) -> float:
    part = math.log(max(1 - share, LEAST_GAP)) / math.log(LEAST_GAP)
    return round(BOTTOM - part * (BOTTOM - TOP), 1)


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x}" y="{y}" {attributes}>{escape(words)}</text>'


def stroke(label: str, path: str) -> str:
    colour, dashes = STYLES[label]
    return (f'<path d="{path}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}" '
            f'stroke-width="{2.5 if label == "ggap" else 1.5}"/>')


def dot(label: str, x: float, y: float) -> str:
    colour, dashes = STYLES[label]
    return f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' if dashes == "none" else ""


def draw_axes(latest: float) -> Iterator[str]:
    for share in SHARES:
        yield f'<path d="M{LEFT} {y_of(share)}H{RIGHT}" stroke="#e2e2e2"/>'
        yield text(LEFT - 6, y_of(share) + 4, f"{100 * share:g}%", 'text-anchor="end"')
    for moment, label in MOMENTS.items():
        if moment <= latest:
            yield f'<path d="M{x_of(moment, latest)} {TOP}V{BOTTOM}" stroke="#e2e2e2"/>'
            yield text(x_of(moment, latest), BOTTOM + 16, label, 'text-anchor="middle"')


def draw_panel(panel: Panel, latest: float) -> Iterator[str]:
    yield text(LEFT, TOP - 9, panel.title, 'font-size="13" font-weight="bold"')
    yield from draw_axes(latest)
    for label in reversed(STYLES):
        if label not in panel.lines or not panel.lines[label].curve:
            continue
        line = panel.lines[label]
        (x, y), *rest = dict.fromkeys((x_of(at, latest), y_of(share)) for at, share in line.curve)
        steps = "".join(f"H{across}V{up}" for across, up in rest)
        yield stroke(label, f"M{x} {y}{steps}H{x_of(max(line.end, line.curve[-1][0]), latest)}")
        yield dot(label, x, y)


def draw_legend() -> Iterator[str]:
    for row, label in enumerate(STYLES):
        y = TOP + 8 + 18 * row
        yield stroke(label, f"M{LEFT} {y}h{0 if label == 'paper' else 28}") + dot(label, LEFT, y)
        yield text(LEFT + 36, y + 4, label, 'font-size="12"')
    notes = ("Share of the bound by solving time.", "Higher and further left is better.",
             "A dot is a first solution; no mark, none.")
    for row, note in enumerate(notes):
        yield text(LEFT, BOTTOM - 24 + 15 * row, note)


def draw(panels: list[Panel], seconds: float) -> str:
    cells = [*(draw_panel(panel, seconds * 1.1) for panel in panels), draw_legend()]
    width, height = WIDTH * min(COLUMNS, len(cells)), HEIGHT * math.ceil(len(cells) / COLUMNS)
    groups = (f'<g transform="translate({k % COLUMNS * WIDTH} {k // COLUMNS * HEIGHT})">\n'
              + "\n".join(filter(None, cell)) + "\n</g>" for k, cell in enumerate(cells))
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="#333">',
        "<title>Share of the bound over time, for each solver and problem</title>",
        '<rect width="100%" height="100%" fill="white"/>', *groups, "</svg>\n"])
