"""Ours: impedance from stacked traces with no tuning. `impedance` and `elastic` both use it.

`noise` measures the noise, `prior` what else the data and the trend can tell, `steered` inverts
along the `dips`, and `calibration` lets a well correct the trade-off and the gain.
"""
