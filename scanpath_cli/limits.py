"""Limits on input, far above real plans. Past one, a file is refused before it costs time or memory."""

MAX_FILE_BYTES = 256 * 2**20  # also of a deflated file once expanded
MAX_PLAN_SPOTS = 2_000_000
MAX_LAYER_SPOTS = 1_000_000
MAX_LAYERS = 50_000
MAX_COORDINATE_MM = 10_000.0
MAX_WEIGHT = 1e30
MAX_ENERGY_MEV = 100_000.0
MAX_PAINTINGS = 10_000
MAX_DICOM_DEPTH = 32
MAX_DICOM_ELEMENTS = 1_000_000
MAX_XML_DEPTH = 32
MAX_XML_ELEMENTS = 500_000
MAX_TEXT_LINES = 2_200_000
MAX_TABLE_CELLS = 50_000_000
MAX_LINE_CHARACTERS = 100_000

# How far a recorded spot may lie from its planned position.
DEFAULT_TOLERANCE_MM = 2.0
MOST_TOLERANCE_MM = 50.0
