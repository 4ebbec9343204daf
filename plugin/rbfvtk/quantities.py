"""The check boxes for what follows from mean and stress, and the arrays that they add."""

from dataclasses import astuple, dataclass

from rbfcore import InputError, derived
from rbfcore.frontend import Floats, option

from .grid import Places
from .layout import Layout


@dataclass(frozen=True)
class FlowQuantities:
    compute_vorticity: bool = False
    compute_q_criterion: bool = False
    compute_cylindrical_components: bool = False
    axis_origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    axis_direction: tuple[float, ...] = (1.0, 0.0, 0.0)


@dataclass(frozen=True)
class TurbulenceQuantities:
    compute_production: bool = False
    compute_turbulence_intensity: bool = False
    compute_anisotropy: bool = False


@dataclass(frozen=True)
class Quantities:
    flow: FlowQuantities
    turbulence: TurbulenceQuantities
    layout: Layout

    def check(self) -> list[str]:
        """Refuses what cannot be had, before any long work. Returns warnings."""
        flow, turbulence, layout = self.flow, self.turbulence, self.layout
        if flow.compute_cylindrical_components:
            derived.cylindrical_basis([flow.axis_origin], flow.axis_origin, flow.axis_direction)
        if turbulence.compute_anisotropy and len(layout.components) < 3:
            raise InputError(
                f"A component was not measured: do without {option('compute_anisotropy')}. The "
                f"anisotropy needs three velocity components, not {len(layout.components)}."
            )
        partial = (
            flow.compute_vorticity or flow.compute_q_criterion or turbulence.compute_production
        )
        if (partial and len(layout.axes) < 3) or (
            flow.compute_cylindrical_components and len(layout.components) < 3
        ):
            return [
                "The cloud is flat: take the derived quantities as planar only. They count "
                "derivatives across it, and velocity components that were not measured, as 0."
            ]
        return []

    def need_stress(self) -> bool:
        return any(astuple(self.turbulence))

    def arrays(self, given: dict[str, Floats], places: Places) -> dict[str, Floats]:
        flow, turbulence, found = self.flow, self.turbulence, {}
        mean, gradient = given["MeanVelocity"], given["Gradient"].reshape(-1, 3, 3)
        stress = given.get("ReynoldsStress")
        if flow.compute_vorticity:
            found["Vorticity"] = derived.vorticity(gradient)
        if flow.compute_q_criterion:
            found["QCriterion"] = derived.q_criterion(gradient)
        if flow.compute_cylindrical_components:
            basis = derived.cylindrical_basis(places.nodes(), flow.axis_origin, flow.axis_direction)
            found["MeanVelocityCylindrical"] = derived.vector_in(basis, mean)
            if stress is not None:
                found["ReynoldsStressCylindrical"] = derived.stress_in(basis, stress)
        if stress is None:
            return found
        if turbulence.compute_production:
            found["TKEProduction"] = derived.production(stress, gradient)
        if turbulence.compute_turbulence_intensity:
            measured = self.layout.measured(mean, stress)
            found["TurbulenceIntensity"] = derived.turbulence_intensity(*measured)
        if turbulence.compute_anisotropy:
            found["Anisotropy"] = derived.anisotropy(stress)
            found["LumleyInvariants"] = derived.lumley_invariants(stress)
            found["BarycentricColor"] = derived.barycentric_weights(stress)
        return found
