"""What a user may choose about each study."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field


class StudyOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ParetoOptions(StudyOptions):
    points: int = Field(7, ge=2, le=100, description="Points on the front, both ends included.")


class SensitivityOptions(StudyOptions):
    vary: list[str] = Field(
        default=[],
        description="Inputs to vary, each as KEY=V1,V2,... or KEY=LOW:HIGH:COUNT. KEY is any setting, or a multiplier "
        "such as scale.lead_time. `paper` stands for the paper's seven analyses, and `assumed` for every assumed "
        "number. Without it: the paper's analyses and the main assumed settings.",
    )


class WhatIfOptions(StudyOptions):
    option: list[str] = Field(
        default=[],
        max_length=50,
        description="What-ifs to plan besides the case's `options`, each as NAME: KEY=VALUE; KEY=VALUE.",
    )


class PoliciesOptions(StudyOptions):
    priority: list[str] = Field(
        default=[], description="Risk classes in an order of your own, compared as one further rule."
    )


class RobustnessOptions(StudyOptions):
    samples: int = Field(12, ge=0, le=10_000, description="Fresh disruptions to draw.")
    seed: int = Field(0, ge=0, description="Seed of the draws.")
    outage_share: float = Field(
        0.2, ge=0, le=1, description="Chance that a centre, or a maker, stops for a few weeks in a draw."
    )
    designs: Literal["planned", "cheapest"] = Field(
        "planned",
        description="Each scenario's own design: planned (best for the objective) or cheapest (the reference design).",
    )


class EquityOptions(StudyOptions):
    floors: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        default=[0.5, 0.8, 0.9, 1.0],
        max_length=100,
        description="Values of equity_floor to compare. No floor, and the case's own, are always among them.",
    )
