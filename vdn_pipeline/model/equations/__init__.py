"""The paper's model in Pyomo, index by index, with a file for each subject and a function for each family of rows.

Indices: scenario s, site n, centre c, point i, risk class k, vaccine v, week t. The data is `model.given`.
To extend the model, add components to what `build_model` returns; docs/model.md has an example.
"""

from vdn_pipeline.model.equations.model import build_model

__all__ = ["build_model"]
