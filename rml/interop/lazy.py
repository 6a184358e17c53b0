"""Entry points whose modules import their library at once, so that `rml.from_pyomo` exists without Pyomo."""

from typing import Any

from rml.model import Model


def from_pyomo(source: Any) -> Model:
    """The active objective, constraints and SOS of a concrete Pyomo model. Fixed variables count as constants."""
    import rml.interop.pyomo_solver  # noqa: F401
    from rml.interop.pyomo import Reader

    return Reader(source).model


def pyomo_transformation() -> Any:
    """Register the Pyomo transformation "rml.linearize" and the solver "rml", and return the transformation."""
    import rml.interop.pyomo_solver  # noqa: F401
    from rml.interop.pyomo import Linearize

    return Linearize()
