"""Check options against the times and frequencies that an input has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtool.errors import UsageError
from qtool.options.declare import flag
from qtool.options.kinds import Band


@dataclass(frozen=True)
class Sampling:
    """An input's name, its first and last record time, and its sample interval."""

    name: str
    span: tuple[float, float]
    dt: float

    @property
    def nyquist(self) -> float:
        """The highest frequency, in hertz."""
        return 0.5 / self.dt

    def check_times(self, name: str, *times: float | None, above: bool = False) -> None:
        """Refuse times outside the record. `above` allows those before its first sample."""
        first, last = self.span
        slack = 1.001 * self.dt
        for time in times:
            if time is not None and (time > last + slack or (time < first - slack and not above)):
                hint = f" For milliseconds, write {time:g}ms." if time > 3 * abs(last) else ""
                raise UsageError(
                    f"{flag(name)}: {time:g} s is outside the record of {self.name}, which "
                    f"runs from {first:g} to {last:g} s.{hint}"
                )

    def check_duration(self, name: str, length: float | None, least_samples: int = 4) -> None:
        """Refuse a window that the record cannot hold, or that holds too few samples."""
        whole = self.span[1] - self.span[0] + self.dt
        if length and length > whole * 1.001:
            hint = f" For milliseconds, write {length:g}ms." if length > 3 * whole else ""
            raise UsageError(
                f"{flag(name)}: {length:g} s is longer than the record of {self.name}, "
                f"{whole:g} s.{hint}"
            )
        if length and length < least_samples * self.dt:
            raise UsageError(f"{flag(name)}: {length:g} s is under {least_samples} samples.")

    def check_frequencies(self, name: str, freqs: Band | tuple[float, ...] | float | None) -> None:
        """Refuse frequencies past Nyquist."""
        if freqs is not None and np.max(freqs) > self.nyquist * (1 + 1e-9):
            raise UsageError(
                f"{flag(name)}: {np.max(freqs):g} Hz is past the Nyquist frequency of "
                f"{self.name}, {self.nyquist:g} Hz."
            )

    def check_options(self, values: Mapping[str, Any]) -> None:
        """Refuse at once the times and frequencies that a job would refuse on its way."""
        for name in ("band", "late_band", "freqs", "f_max", "pivot"):
            self.check_frequencies(name, values.get(name))
        is_transform = "kind" in values
        if not is_transform:  # whose window may be longer than the record
            self.check_duration("window", values.get("window"))
        self.check_duration("every", values.get("every"))
        self.check_times("times", *(values.get("times") or ()), above=True)
