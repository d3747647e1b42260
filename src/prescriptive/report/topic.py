"""A paragraph of the methods, with the references that it cites."""

from dataclasses import dataclass, field


@dataclass
class Topic:
    title: str
    sentences: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)

    def add(self, sentence: str, *references: str) -> None:
        self.sentences.append(sentence)
        self.references += references
