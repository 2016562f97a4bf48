from helpers import block, close

from flowbci.testing import feed, signal


def test_feedback_is_linear_in_size_and_exponential_in_volume():
    size, below, above = feed(block("feedback_map"), (signal(), [-1, -0.5, 0, 0.5, 1]))
    close(size, [0.2, 0.25, 0.3, 0.65, 1])
    close(below, [1, 10**-0.75, 0, 0, 0])
    close(above, below[::-1])
