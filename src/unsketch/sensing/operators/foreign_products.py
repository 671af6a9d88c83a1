"""Calling another library's operator: SciPy's, PyLops's, SigPy's, or any with ``matvec``."""

import math
from typing import Any

import numpy as np

from unsketch.sensing import inputs


def is_sigpy(A: Any) -> bool:
    """Say whether ``A`` is a SigPy operator, without importing SigPy."""
    return all(hasattr(A, name) for name in ("ishape", "oshape", "apply"))


def is_operator(A: Any) -> bool:
    """Say whether ``A`` is known by its products: a SciPy, PyLops or SigPy operator, say."""
    return is_sigpy(A) or (hasattr(A, "matvec") and hasattr(A, "shape"))


class ForeignProducts:
    """The products of another library's operator, on flat vectors of doubles.

    Attributes
    ----------
    output_shape
        The shape in which its own library returns a product.
    real_input
        Whether it takes only real vectors to complex ones, as a real FFT does. Set by a test.
    real_output
        Whether it takes complex vectors to real ones. Set by a test.
    complex_linear
        False if ``A(i x)`` is not ``i A(x)``, as for an inverse real FFT. Set by a test.
    """

    def __init__(self, operator: Any) -> None:
        self._operator, self.complex_linear = operator, True
        self.real_input = self.real_output = False
        if is_sigpy(operator):
            shape = math.prod(operator.oshape), math.prod(operator.ishape)
            self.output_shape = tuple(operator.oshape)
            is_complex = _sigpy_is_complex(operator)
        else:
            inputs.check_matrix_shape(shape := tuple(operator.shape))
            self.output_shape = tuple(getattr(operator, "dimsd", shape[:1]))
            is_complex = np.dtype(getattr(operator, "dtype", float)).kind == "c"
        self.shape = int(shape[0]), int(shape[1])
        self.dtype: np.dtype = np.dtype(complex if is_complex else float)
        self._precision = inputs.precision_of(operator)

    @property
    def precision(self) -> float:
        """The relative rounding error of the products seen so far."""
        inner = getattr(self._operator, "precision", None)
        return max(self._precision, inner) if isinstance(inner, float) else self._precision

    def __repr__(self) -> str:
        return f"<{self.shape[0]} x {self.shape[1]} operator>"

    def _call(self, name: str, vector: np.ndarray) -> Any:
        if not is_sigpy(self._operator):
            return getattr(self._operator, name)(vector)
        operator = self._operator if name == "matvec" else self._operator.H
        return operator.apply(vector.reshape(operator.ishape))

    def _product(self, name: str, values: np.ndarray, length: int) -> np.ndarray:
        if values.ndim > 1:
            return np.column_stack([self._product(name, column, length) for column in values.T])
        takes_real = self.dtype.kind != "c" or (
            self.real_input if name == "matvec" else self.real_output
        )
        if values.dtype.kind == "c" and takes_real:  # A real operator may drop .imag.
            real, imaginary = (self._product(name, v, length) for v in (values.real, values.imag))
            return real + 1j * imaginary
        takes_real |= values.dtype.kind != "c" and not getattr(self._operator, "clinear", True)
        # Both ways are copies, since an operator may overwrite its input or reuse its output.
        try:
            result = np.asarray(
                self._call(name, np.array(values, float if takes_real else complex))
            )
        except TypeError:  # NumPy's real FFT refuses a complex array, even one with real values.
            if takes_real or values.imag.any():
                raise
            result = np.asarray(self._call(name, np.array(values.real)))
        self._precision = max(self._precision, inputs.precision_of(result))
        if result.size != length:
            raise ValueError(f"{name} returned {result.size} values, not {length}")
        inputs.check_finite(f"A.{name}(v)", result)
        return np.array(result.ravel(), np.result_type(result, self.dtype))

    def _apply(self, x: np.ndarray) -> np.ndarray:
        return self._product("matvec", x, self.shape[0])

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return self._product("rmatvec", y, self.shape[1])


def _sigpy_is_complex(operator: Any) -> bool:
    """SigPy's operators declare no type. A complex one makes a real vector complex, or fails."""
    try:
        return np.iscomplexobj(operator.apply(np.ones(operator.ishape)))
    except RuntimeError:
        return True
