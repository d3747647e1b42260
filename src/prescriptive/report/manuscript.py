"""A paper's order: what a journal prints, and then a supplement with all the rest."""

from collections.abc import Sequence
from dataclasses import replace

from prescriptive.report.document import (
    Attachment,
    Block,
    Bullets,
    Detail,
    Folded,
    Heading,
    in_full,
)
from prescriptive.report.methods_of_effects import Topic, paragraphs_of


def manuscript(
    opening: Sequence[Block],
    of_paper: Sequence[Block],
    topics: Sequence[Topic],
    sections: Sequence[Sequence[Block]],
) -> list[Block]:
    """Each of the ``sections`` of the results starts with its heading, if it has any blocks."""
    cited = sorted({reference for topic in topics for reference in topic.references})
    further = sorted({each for topic in topics for each in topic.further_references} - set(cited))
    results = [block for section in sections for block in _printed(section)]
    return [
        *_printed(opening),
        *(replace(b, level=b.level - 1) if isinstance(b, Heading) else b for b in of_paper),
        *_under("Methods", 1, paragraphs_of((topic.title, topic.sentences) for topic in topics)),
        *_under("Results", 1, results),
        *_under("References", 1, [Bullets(cited)] if cited else []),
        Heading("Supplement", 1),
        *_under("More of the summary", 2, _left_over(opening)),
        *_under("More on the methods", 2, paragraphs_of((t.title, t.details) for t in topics)),
        *(block for section in sections for block in _supplement(section)),
        *_under("Further references", 2, [Bullets(further)] if further else []),
    ]


def _under(title: str, level: int, blocks: list[Block]) -> list[Block]:
    return [Heading(title, level), *blocks] if blocks else []


def _printed(blocks: Sequence[Block]) -> list[Block]:
    found: list[Block] = []
    for block in blocks:
        if not isinstance(block, Folded | Attachment):
            found += block.in_brief if isinstance(block, Detail) else [block]
    return [] if all(isinstance(block, Heading) for block in found) else found


def _left_over(blocks: Sequence[Block]) -> list[Block]:
    return _unfolded(in_full([block for block in blocks if isinstance(block, Detail | Folded)]))


def _unfolded(blocks: Sequence[Block]) -> list[Block]:
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Folded):
            found += [Heading(block.summary, 3), *_unfolded(block.blocks)]
        else:
            found.append(block)
    return found


def _supplement(section: Sequence[Block]) -> list[Block]:
    rest = _left_over(section)
    if not rest or not isinstance(heading := section[0], Heading):
        return rest
    return [
        replace(heading, text=f"{heading.text} (continued)") if _printed(section) else heading,
        *rest,
    ]
