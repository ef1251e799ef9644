// The population, census by census. Independent series follow one another.
int<lower=1> n_stages;
int<lower=0> n_censuses;
int<lower=0> n_series;
array[n_censuses] int starts_series;  // the series that starts here, or 0

// How each census follows from the one before: a square block of stages per census.
int<lower=0, upper=2> growth_kind;  // 0 for a life cycle, 1 theta-logistic, 2 Gompertz
array[n_stages * n_stages * n_censuses] int survival_at;
array[n_stages * n_stages * n_censuses] int births_at;
array[n_stages * n_censuses] int immigrants_at;
array[4 * n_censuses] int growth_at;  // r, K, theta and sigma

// Overdispersed survival rates, and how the expected numbers change with each.
int<lower=0> n_dispersed;
array[n_dispersed * n_censuses] int dispersed_mean_at;
array[n_dispersed * n_censuses] int dispersed_theta;
array[n_stages * n_stages * n_dispersed * n_censuses] int dispersed_slope_at;

// The first census of each series.
int<lower=1, upper=4> initial_kind;  // Poisson, point, vague or given
array[n_stages * n_series] int initial_coefficient;
matrix[n_stages, n_series] given_mean;
matrix[n_stages, n_series] given_variance;
// A vague start works with the stages as they were written.
int<lower=1> n_written;
matrix[n_stages, n_written] merging;
array[n_series, n_written * n_written] int first_matrix_at;
array[n_series] vector[n_written] first_count_of;
vector[n_series] first_count;
array[n_series] int first_detection_at;

// The counts, in order of census.
int<lower=0> n_counts;
array[n_censuses + 1] int counts_before;
vector[n_counts] observed_count;
array[n_counts] vector[n_stages] count_of;
array[n_counts] int count_error;  // 1 normal, 2 lognormal, 3 Poisson
array[n_counts] int count_sigma;
array[n_counts] int count_detection_at;
