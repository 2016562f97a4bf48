from helpers import block, close, random
from made_up_epochs import epochs

from flowbci.testing import feed


def test_decimating_takes_means_at_any_ratio():
    x = random(2, 150)
    (whole,) = feed(block("decimate_epochs", rate=40), epochs(("a", x)), duration=1)
    close(whole.value, x.reshape(2, 30, 5).mean(2))
    (odd,) = feed(block("decimate_epochs", rate=80), epochs(("a", x)), duration=1)
    close(odd.value, x.repeat(2, 1).reshape(2, 60, 5).mean(2))
