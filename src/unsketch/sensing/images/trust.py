"""How far a reconstruction can be trusted, in words."""

from dataclasses import dataclass

_FEWEST_HELD = 8
# Errors on held-out rows, of the measurements' spread. A photograph from a quarter of the rows
# leaves 0.1 to 0.3, and white noise leaves 1.
_POOR = 0.7
_LARGE = 0.15  # The truth may be twice the estimate, and so over 30%.


@dataclass(frozen=True)
class ImageFindings:
    """What is known of an answer.

    Attributes
    ----------
    error
        The estimate of the relative error of x.
    held, missed
        The number of rows held out, and the error on them as a share of the measurements' spread.
    forced
        How far x was moved to meet the user's ``noise``, as a share of x.
    blind_spot
        A phrase that follows "A", if it misses something that no estimate covers.
    mismatch
        A warning, if A seems not to describe the measurements.
    doubts
        Other reasons for a warning.
    """

    error: float
    held: int
    missed: float
    forced: float
    blind_spot: str
    mismatch: str
    doubts: list[str]

    def judged(self) -> tuple[float | None, str, str]:
        """The error, or None where the findings do not support a figure; a warning; and a note."""
        error: float | None = None
        warnings, note = [], ""
        if self.held < _FEWEST_HELD:
            warnings = ["there are too few measurements to test x on, so it may be far off"]
        elif self.missed > _POOR:
            warnings = [
                f"do not trust x: it misses held-out measurements by {percent(self.missed)} of "
                "their spread, so they are too few or too noisy, or the signal is not smooth, "
                "flat or sparse in that shape"
            ]
        elif self.forced > 2 * self.error:
            warnings = [
                f"meeting the noise bound moved x by {percent(self.forced)}, which may be "
                'amplified noise; raise noise, or use noise="auto"'
            ]
        elif not self.blind_spot and not self.mismatch:
            error = float((self.error**2 + self.forced**2) ** 0.5)
            if error > _LARGE:
                warnings = [f"x may be far off, by about {percent(error)}"]
            else:
                note = f"held-out measurements put the error at about {percent(error)} of x"
        if self.blind_spot:
            warnings.append(f"x may be far off, since A {self.blind_spot}")
        return error, "; ".join(filter(None, [*warnings, self.mismatch, *self.doubts])), note


def percent(share: float) -> str:
    """A share in words, to two digits."""
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * max(share, 1e-6):.2g}%"
