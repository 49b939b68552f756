"""A drawing in a PDF: among a record's text, or on a sheet of its own size."""

import io

from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from scanpath_cli.report.pictures.drawing import INK, Discs, Drawing, Lettering, Raster, Strokes
from scanpath_cli.report.renderers.fonts import drawable, pdf_font

_SHARE_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


def drawing_pdf_bytes(drawing: Drawing) -> bytes:
    stream = io.BytesIO()
    canvas = Canvas(stream, (drawing.width, drawing.height))
    paint(canvas, drawing)
    canvas.save()
    return stream.getvalue()


def paint(canvas: Canvas, drawing: Drawing) -> None:
    """With its lower left corner at the origin, from which a PDF's y runs upwards."""
    canvas.translate(0, drawing.height)
    canvas.setLineCap(1)
    canvas.setLineJoin(1)
    for shape in drawing.shapes:
        canvas.saveState()
        match shape:
            case Strokes() if shape.paths:
                outline = canvas.beginPath()
                for path in shape.paths:
                    for index, (x, y) in enumerate(path.tolist()):
                        (outline.lineTo if index else outline.moveTo)(x, -y)
                canvas.setStrokeColor(shape.colour)
                canvas.setLineWidth(shape.width)
                canvas.setFillColor(shape.fill or INK)
                canvas.drawPath(outline, fill=bool(shape.fill))
            case Discs():
                canvas.setFillColor(shape.colour)
                for (x, y), radius in zip(shape.centres.tolist(), shape.radii.tolist(), strict=True):
                    canvas.circle(x, -y, radius, stroke=False, fill=True)
            case Lettering():
                font, text = pdf_font(shape.is_bold), drawable(shape.text, shape.is_bold)
                canvas.translate(shape.x, -shape.y)
                canvas.rotate(90 if shape.reads_upwards else 0)
                canvas.setFont(font.fontName, shape.size)
                canvas.setFillColor(INK)
                canvas.drawString(-_SHARE_BEFORE_ANCHOR[shape.anchor] * font.stringWidth(text, shape.size), 0, text)
            case Raster(box=box):
                canvas.drawImage(ImageReader(Image.fromarray(shape.rgb)), box.left, -box.bottom, box.width, box.height)
        canvas.restoreState()
