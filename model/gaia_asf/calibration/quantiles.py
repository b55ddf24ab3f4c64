"""The quantiles at which the spread of real stars' errors is tabulated."""

import numpy as np

# They lie this many standard deviations from a Gaussian's mean: 1% to 99%.
SPREAD_SIGMAS = np.array([-2.326, -1.645, -1.0, -0.5, 0.0, 0.5, 1.0, 1.3, 1.645, 2.0, 2.326])
