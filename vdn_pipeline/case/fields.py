"""What every section of the settings is built from."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, model_validator
from pydantic.fields import FieldInfo

from vdn_pipeline.base.urls import masked, masked_header

LARGEST = 1e12
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Identifier = Annotated[str, Field(min_length=1, max_length=200)]
Address = Annotated[str, PlainSerializer(masked)]
"""A web address. It is dumped without its credentials."""
HeaderValue = Annotated[str, PlainSerializer(masked_header)]


class Section(BaseModel):
    """Frozen, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


def setting(default: Any, description: str, *, assumed: str | None = None, **limits: Any) -> Any:
    """A described field. `assumed` gives the reason for a default that the paper does not state."""
    return Field(default, description=description, json_schema_extra={"assumed": assumed}, **limits)


def needed(description: str, *, assumed: str | None = None, **limits: Any) -> Any:
    """A field of an entry that either the settings or the entry's table must give."""
    return Field(None, description=description, json_schema_extra={"needed": True, "assumed": assumed}, **limits)


def optional(otherwise: Any, description: str, *, assumed: str | None = None, **limits: Any) -> Any:
    """A field of an entry that is `otherwise` when neither the settings nor the entry's table give it."""
    extra = {"otherwise": otherwise, "assumed": assumed}
    return Field(None, description=description, json_schema_extra=extra, **limits)


def marks(field: FieldInfo) -> dict[str, Any]:
    """What `setting`, `needed` or `optional` noted on a field."""
    return dict(field.json_schema_extra) if isinstance(field.json_schema_extra, dict) else {}


class Range(Section):
    """Each site draws its own value between two ends. Write it as `{low: 1, high: 2}`, `[1, 2]` or one number."""

    low: Amount = Field(description="Lower end.")
    high: Amount = Field(description="Upper end.")

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        if isinstance(value, str | int | float):
            return {"low": value, "high": value}
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"low": value[0], "high": value[1]}
        return value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}). Swap them")
        return self


def within(span: Range, least: float, most: float) -> Range:
    """The range, if both its ends are allowed."""
    if span.low < least or span.high > most:
        raise ValueError(f"Keep both ends from {least:g} to {most:g}")
    return span
