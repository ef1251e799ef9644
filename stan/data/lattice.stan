// The lattice: `n_points` evenly spaced values of each stage, in a window that moves by census.
// A window starts at `shift`, plus the Kalman smoother's mean where it follows that.
array[n_stages] int n_points;
int<lower=1> n_states;
int<lower=0, upper=1> any_follows;
matrix[n_stages, n_censuses] follows;
matrix[n_stages, n_censuses] shift;
matrix[n_stages, n_censuses] stride;
// With probes, the gradient of the log density in them is each state's smoothed probability.
int<lower=0, upper=1> with_probes;
