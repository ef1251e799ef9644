"""The parts of the replicate runner: the job, its record on disk, and the workers."""
