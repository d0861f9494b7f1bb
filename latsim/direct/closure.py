"""The scattering region closed by its exact radiation conditions, factorised."""

import numpy as np

from latsim._types import Complexes
from latsim.direct.lu import Factorised
from latsim.direct.region import DrivenRegion


class ClosedRegion:
    """At one frequency and Floquet phase. The `factors` leave out any end states, and `completed` puts them in."""

    def __init__(self, driven: DrivenRegion, *, keeps_field: bool = True) -> None:
        region = driven.region
        omega = driven.problem.omega
        self._ports = driven.ports
        matrix = region.closed_matrix(omega, driven.phase, [port.pull for port in self._ports])
        self.factors = Factorised(matrix, region.strip, omega, keeps_field=keeps_field)
        self.has_end_states = driven.has_end_states
        if not self.has_end_states:
            return
        responses = []
        for port in self._ports:
            for pull in port.pull_of_end_states.T:
                sources = np.zeros(len(region.strip), complex)
                sources[port.cut.inner] = -pull
                responses.append(self.factors.refined(sources)[0])
        self._responses = np.array(responses)
        moved = [self._along_end_states(driven.outgoing(response, total=False)) for response in responses]
        softness = np.concatenate([port.end_states.softness for port in self._ports])
        self._equations = np.diag(softness) - np.transpose(moved)

    def _along_end_states(self, inner: list[Complexes]) -> Complexes:
        by_port = zip(self._ports, inner, strict=True)
        return np.concatenate([part @ port.end_states.shapes.conj() for port, part in by_port])

    def completed(
        self, driven: DrivenRegion, values: Complexes, *, total: bool = True
    ) -> tuple[Complexes, list[Complexes]]:
        """A field that the factors gave, with its end states; and the amplitudes of what leaves it at each port."""
        if not self.has_end_states:
            return values, driven.amplitudes(values, total=total)
        ends = np.linalg.solve(self._equations, self._along_end_states(driven.outgoing(values, total=total)))
        values = values + ends @ self._responses
        left_count = len(self._ports[0].end_states.softness)
        by_port = zip(self._ports, driven.outgoing(values, total=total), np.split(ends, [left_count]), strict=True)
        return values, [port.amplitudes(inner + port.end_states.shapes @ own) for port, inner, own in by_port]

    def deviation(self, driven: DrivenRegion, values: Complexes) -> Complexes:
        """An error that the factors gave, with its end states."""
        return self.completed(driven, values, total=False)[0] if self.has_end_states else values
