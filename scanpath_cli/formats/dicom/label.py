"""The label of a derived plan."""

import unicodedata

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.strings import character_set, encoded_text, shown_text
from scanpath_cli.formats.dicom.structure import Item

_OLD_LABEL = "{label}"
_LONGEST_LABEL = 16


def new_label(dataset: Item, template: str) -> bytes | None:
    """`template` with the old label filled in, in the plan's character set. None if that is the old label.

    Raises PlanError where RTPlanLabel cannot hold it. No message quotes the old label, which may name a patient.
    """
    old = shown_text(dataset, "RTPlanLabel")
    # Some keyboards send an accent apart from its letter, and few character sets hold it so.
    template = unicodedata.normalize("NFC", template)
    label = template.replace(_OLD_LABEL, old).strip(" ")
    if set(template.replace(_OLD_LABEL, "")) & set("{}"):
        raise PlanError(f"--label knows only {_OLD_LABEL} in braces. Check its spelling.")
    if not label:
        raise PlanError("the new label would be empty. Give --label some text of its own.")
    if label == old:
        return None
    if len(label) > _LONGEST_LABEL:
        raise PlanError(
            f"the new label would have {len(label)} characters, and RTPlanLabel holds {_LONGEST_LABEL}. "
            "Give a shorter --label."
        )
    if any(letter == "\\" or unicodedata.category(letter) == "Cc" for letter in label):
        raise PlanError("RTPlanLabel cannot hold a backslash or a control character. Give another --label.")
    encoded = encoded_text(label, character_set(dataset))
    # U+FFFD stands for bytes of the old label that its own character set does not explain.
    if encoded is None or "\ufffd" in label:
        raise PlanError(
            f"the plan's character set ({character_set(dataset)[:64] or 'ASCII'}) cannot hold the new label. "
            f"Give a --label of ASCII letters, without {_OLD_LABEL} if the old one has others."
        )
    return encoded
