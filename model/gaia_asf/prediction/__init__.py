"""From a star's transits to its covariance. Start at `predictor.py`, which holds Σ⁻¹ = ρ(G) Φ."""
