"""A drawing as PNG."""

import io
import math
from functools import cache

from PIL import Image, ImageDraw, ImageFont

from scanpath_cli.report.pictures.drawing import INK, WHITE, Discs, Drawing, Lettering, Raster, Strokes
from scanpath_cli.report.renderers.fonts import drawable, font_file

_PIXELS_PER_PT = 1.6
_MOST_PIXELS_A_SIDE = 16_000
# Pillow does not smooth lines, so they are drawn larger and then reduced, as far as this many pixels allow.
_MOST_PIXELS_DRAWN = 60e6
_ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}


def png_bytes(drawing: Drawing) -> bytes:
    scale = min(_PIXELS_PER_PT, _MOST_PIXELS_A_SIDE / max(drawing.width, drawing.height))
    pixels = scale**2 * drawing.width * drawing.height
    enlarged = min(max(math.floor(math.sqrt(_MOST_PIXELS_DRAWN / pixels)), 1), 3)
    scale *= enlarged
    image = Image.new("RGB", (round(scale * drawing.width), round(scale * drawing.height)), WHITE)
    pen = ImageDraw.Draw(image)
    for shape in drawing.shapes:
        match shape:
            case Strokes():
                for path in shape.paths:
                    points = (scale * path).ravel().tolist()
                    if shape.fill:
                        pen.polygon(points, shape.fill)
                    pen.line(points, shape.colour, max(round(scale * shape.width), 1), joint="curve")
            case Discs():
                for (x, y), radius in zip(scale * shape.centres, scale * shape.radii, strict=True):
                    pen.ellipse((x - radius, y - radius, x + radius, y + radius), shape.colour)
            case Lettering():
                _write(image, shape, scale)
            case Raster():
                left, top, width, height = (round(scale * length) for length in shape.box)
                size = max(width, 1), max(height, 1)
                image.paste(Image.fromarray(shape.rgb).resize(size, Image.Resampling.NEAREST), (left, top))
    stream = io.BytesIO()
    image.reduce(enlarged).save(stream, "png")
    return stream.getvalue()


@cache
def _font(is_bold: bool, size: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(font_file(is_bold)), size)


def _write(image: Image.Image, shape: Lettering, scale: float) -> None:
    text, font = drawable(shape.text, shape.is_bold), _font(shape.is_bold, scale * shape.size)
    x, y, anchor = round(scale * shape.x), round(scale * shape.y), _ANCHORS[shape.anchor]
    if not shape.reads_upwards:
        ImageDraw.Draw(image).text((x, y), text, INK, font, anchor)
        return
    reach = math.ceil(font.getlength(text) + font.size)
    mask = Image.new("L", (2 * reach, 2 * reach))
    ImageDraw.Draw(mask).text((reach, reach), text, 255, font, anchor)
    image.paste(INK, (x - reach, y - reach), mask.rotate(90))
