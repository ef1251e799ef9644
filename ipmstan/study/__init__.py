"""What the user says: equations, rates, priors and the study file."""
