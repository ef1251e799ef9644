"""Maximum likelihood, sampling, profiles and redundancy."""
