import numpy as np

from offhook.kernels.decorators import kernel
from offhook.kernels.portable import thousandths


def rounded(values):
    return [thousandths(value) for value in values]


def test_thousandths_round_as_python_does_in_kernels_too():
    halves = np.arange(200_000) / 2000
    values = np.concatenate([halves, np.nextafter(halves, 0), np.arange(200_000) / 8000])
    expected = [round(value, 3) for value in values.tolist()]
    assert rounded(values.tolist()) == kernel(rounded)(values) == expected
