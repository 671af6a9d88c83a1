"""Another library's operator as one of ours, once its adjoint is tested."""

from typing import Any

import numpy as np
from scipy.linalg import norm

from unsketch.errors import InputError
from unsketch.sensing.operators.base import Operator, random_stream
from unsketch.sensing.operators.foreign_products import ForeignProducts

# Rounding moves the two sides of the adjoint test apart by a few units of precision.
_ADJOINT_SLACK = 1e4


class ForeignOperator(ForeignProducts, Operator):
    """Another library's operator, on flat vectors of doubles."""

    even_columns = False

    def __init__(self, operator: Any) -> None:
        ForeignProducts.__init__(self, operator)
        Operator.__init__(self, "operator", *self.shape, self.dtype)

    def checked(self) -> "ForeignOperator":
        """Find out over which numbers the operator is linear, and test its adjoint."""
        try:
            left, right, slack = self._adjoint_test()
        except InputError:
            raise
        except (NotImplementedError, AttributeError) as error:
            raise InputError("A has no adjoint; give the operator an rmatvec") from error
        except ValueError as error:
            raise InputError(
                f"A does not act as a matrix of the shape {self.shape} ({error}); "
                "check its shape, matvec and rmatvec"
            ) from error
        if abs(left - right) > slack:
            raise InputError(
                f"A's adjoint is wrong: <A u, v> is {left:.6g} but <u, A^H v> is {right:.6g}; "
                "make rmatvec the conjugate transpose of matvec, with the same scale"
            )
        return self

    def _adjoint_test(self) -> tuple[complex, complex, float]:
        """``<A x, y>`` and ``<x, A^H y>`` for random x and y, and how far rounding parts them."""
        stream = random_stream("adjoint test", 0)
        y, x = (stream.uniform(-1, 1, size) for size in self.shape)
        if self.dtype.kind == "c":
            stays_real = not self._apply(x).imag.any()
            self.real_output = stays_real and bool(self._apply_adjoint(y).imag.any())
            x = x + 1j * stream.uniform(-1, 1, len(x))
            y = y if self.real_output else y + 1j * stream.uniform(-1, 1, len(y))
        back = self._apply_adjoint(y)
        self.real_input = self.dtype.kind == "c" and bool(back.any()) and not back.imag.any()
        image = self._apply(x := x.real if self.real_input else x)
        if "c" in (image.dtype.kind, back.dtype.kind) and self.dtype.kind != "c":
            self.dtype = np.dtype(complex)
            return self._adjoint_test()
        slack = _ADJOINT_SLACK * self.precision * (norm(image) + norm(back))
        if self.dtype.kind == "c" and not self.real_input:
            self.complex_linear = norm(self._apply(1j * x) - 1j * image) <= slack
        left, right = np.vdot(y, image), np.vdot(back, x)
        if self.real_input or not self.complex_linear:  # Over the reals, <u, v> is Re(u^H v).
            return left.real, right.real, slack
        return left, right, slack
