"""The types of the config's values, which take each as people write it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from os.path import expanduser
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    Strict,
)


def as_name(value: object) -> object:
    """Take ``1``, ``true`` and ``"1"`` alike as a name."""
    return str(value) if isinstance(value, int | float) else value


def as_list(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


def as_whole(value: object) -> object:
    """Take ``"3"`` as 3, since Snakemake hands the values of --config over as text."""
    return int(value) if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]+", value) else value


def _as_number(value: object) -> object:
    """Take ``"1.5"`` as 1.5, as an editor or a template may have quoted it."""
    is_quoted = isinstance(value, str) and re.fullmatch(
        r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", value
    )
    return float(str(value)) if is_quoted else value


Whole = Annotated[int, Strict(), BeforeValidator(as_whole)]  # strict, so that `true` is not 1
Number = Annotated[FiniteFloat, Strict(), BeforeValidator(_as_number)]
Name = Annotated[str, BeforeValidator(as_name, json_schema_input_type=str | float | bool)]
Text = Annotated[Name, Field(min_length=1)]
Location = Annotated[Text, AfterValidator(expanduser)]
Texts = Annotated[list[Text], BeforeValidator(as_list, json_schema_input_type=list[Text] | Text)]
Positive = Annotated[FiniteFloat, Strict(), Field(gt=0), BeforeValidator(_as_number)]
Count = Annotated[Whole, Field(ge=1, le=1_000_000)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def repeated(key: str, items: Iterable[object]) -> Iterator[str]:
    for item, count in Counter(str(item).casefold() for item in items).items():
        if count > 1:
            yield (f"'{key}' names '{item}' twice. Keep one, or rename it.")
