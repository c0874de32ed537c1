"""Choosing a trade-off from the misfit that it leaves."""

from collections.abc import Callable


def discrepancy_tradeoff(
    misfit: Callable[[float], float], noise_energy: float, smallest: float, largest: float
) -> float:
    """The largest trade-off, to 1%, whose `misfit` is at most `noise_energy`.

    This is the discrepancy principle: fit the data no more closely than their noise. The search
    comes down from `largest`, where solves are cheap, and gives `smallest` if nothing fits.

    Examples
    --------
    >>> round(discrepancy_tradeoff(lambda tradeoff: tradeoff**2, 9.0, 0.01, 100.0), 1)
    3.0
    """
    low = largest
    high = largest
    while misfit(low) > noise_energy:
        if low <= smallest:
            return smallest
        high = low
        low = max(low / 3, smallest)
    while high > 1.01 * low:
        middle = low * (high / low) ** 0.5
        if misfit(middle) <= noise_energy:
            low = middle
        else:
            high = middle
    return low


def tv_tradeoff(spread: float) -> float:
    """μ of total variation for white noise n, from the RMS `spread` of A'n. This is ours.

    Noise moves the model only through A'n, so μ scales with that. The factor was set on random
    windows of Marmousi2 and of generated earths.
    """
    return 0.75 * spread
