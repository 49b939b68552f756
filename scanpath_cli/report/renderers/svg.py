"""A drawing as SVG, for a page or by itself."""

import base64
import io
from html import escape

from PIL import Image

from scanpath_cli.report import printable
from scanpath_cli.report.pictures.drawing import INK, Discs, Drawing, Lettering, Raster, Shape, Strokes


def svg_bytes(drawing: Drawing) -> bytes:
    width, height = f"{drawing.width:.0f}", f"{drawing.height:.0f}"
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}pt" '
        f'height="{height}pt" viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" '
        f'fill="{INK}" stroke-linecap="round" stroke-linejoin="round">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        *map(_element, drawing.shapes),
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _element(shape: Shape) -> str:
    match shape:
        case Strokes():
            paths = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in path.tolist()) for path in shape.paths)
            style = f'stroke="{shape.colour}" stroke-width="{shape.width}" fill="{shape.fill or "none"}"'
            return f'<path {style} d="{paths}"/>'
        case Discs():
            discs = zip(shape.centres.tolist(), shape.radii.tolist(), strict=True)
            circles = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.2f}"/>' for (x, y), radius in discs)
            return f'<g fill="{shape.colour}">{circles}</g>'
        case Lettering():
            place = f"translate({shape.x:.1f} {shape.y:.1f}) rotate({-90 if shape.reads_upwards else 0})"
            style = f'font-size="{shape.size}" font-weight="{"bold" if shape.is_bold else "normal"}"'
            text = escape(printable(shape.text))
            return f'<text transform="{place}" text-anchor="{shape.anchor}" {style}>{text}</text>'
        case Raster():
            png = io.BytesIO()
            Image.fromarray(shape.rgb).save(png, "png")
            place = 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*shape.box)
            return (
                f'<image {place} preserveAspectRatio="none" style="image-rendering:pixelated" '
                f'xlink:href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'
            )
