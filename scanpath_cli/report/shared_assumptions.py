"""States once what several beams assume."""

import re
from collections import defaultdict
from collections.abc import Iterable

from scanpath_cli.report.verdict_wording import beam_list

# Not the digits of a name, such as 12C or table2.csv.
_NUMBER = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?!\w|\.\w)")


def stated_once(assumptions: Iterable[tuple[int, Iterable[str]]]) -> list[str]:
    """From each beam's number and sentences; a beam with several directions comes several times.

    Sentences that differ only in numbers become one, with the range of each. One that does not hold for every beam
    names its beams.
    """
    beams: set[int] = set()
    # By a sentence's words, its numbers in each beam.
    variants: defaultdict[tuple[str, ...], list[tuple[int, list[str]]]] = defaultdict(list)
    for beam, sentences in assumptions:
        beams.add(beam)
        for sentence in sentences:
            parts = _NUMBER.split(sentence)
            variants[tuple(parts[::2])].append((beam, parts[1::2]))

    merged = []
    for words, found in variants.items():
        own_beams = list(dict.fromkeys(beam for beam, _ in found))
        spans = [_span(values) for values in zip(*(numbers for _, numbers in found), strict=True)]
        sentence = "".join(word + span for word, span in zip(words, [*spans, ""], strict=True))
        merged.append(sentence if set(own_beams) == beams else f"{beam_list(own_beams).capitalize()}: {sentence}")
    return merged


def _span(numbers: tuple[str, ...]) -> str:
    least, most = min(numbers, key=float), max(numbers, key=float)
    return least if least == most else f"{least} to {most}"
