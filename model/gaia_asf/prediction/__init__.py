"""From transits to a covariance: releases, calibrations, and the model that joins them."""
