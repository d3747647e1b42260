"""Typed records, and their stored form: JSON with a format number."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from prescriptive.errors import InputError
from prescriptive.files import write_text

MAIN_OUTCOME = "main"  # its name among a trial's outcomes, in every record that has several

Value = TypeVar("Value")
Stored = TypeVar("Stored", bound="Record")

# A field that the stored form leaves out when it is None.
Omittable = Annotated[Value | None, Field(exclude_if=lambda value: value is None)]


class Record(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True, defer_build=True)

    newest_format: ClassVar[int] = 1

    @property
    def format(self) -> int:
        """Return the oldest format that can express this record."""
        return 1

    def save(self, path: Path) -> None:
        write_text(path, _stored_form(self))

    @classmethod
    def load(cls, path: Path, remedy: str = "Run the pipeline to rebuild it.") -> Self:
        try:
            fields = json.loads(path.read_text(encoding="utf-8"))
            stored_format = int(fields["format"])
        except FileNotFoundError:
            raise InputError(f"{path} does not exist. Run the pipeline first.") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged. {remedy}") from None
        if stored_format > cls.newest_format:
            raise InputError(f"{path} has format {stored_format}. Upgrade prescriptive to read it.")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"]))
            raise InputError(f"{path} lacks a valid '{field}'. {remedy}") from None


def _stored_form(record: Record) -> str:
    fields = {"format": record.format, **record.model_dump()}
    return json.dumps(fields, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def parts_of(value: object, kind: type[Stored]) -> Iterator[Stored]:
    """Yield every record of a kind within a value, at any depth."""
    if isinstance(value, kind):
        yield value
    elif isinstance(value, Record | dict):
        for each in dict(value).values():
            yield from parts_of(each, kind)
    elif isinstance(value, list):
        for each in value:
            yield from parts_of(each, kind)


def rounded(record: Stored, digits: int) -> Stored:
    """Return a copy in which every fraction has at most so many significant digits."""
    return record.model_validate(shortened(record.model_dump(), digits))


def shortened(value: Any, digits: int) -> Any:
    """Round a fraction, or each one in a list or a mapping, to so many significant digits."""
    if isinstance(value, dict):
        return {key: shortened(each, digits) for key, each in value.items()}
    if isinstance(value, list):
        return [shortened(each, digits) for each in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
