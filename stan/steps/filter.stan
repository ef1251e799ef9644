// From `count`, declares `record`: the Kalman filter's result.
vector[census_record_size(n_stages) * n_censuses + 4 * n_counts] record;
if (growth_kind > 0) {
  record = growth_filter(growth_kind, starts_series, initial_mean, initial_variance, growth,
                         counts_before, count, count_error, sigma, detection);
} else {
  vector[n_dispersed * n_censuses] mu = value[dispersed_mean_at];
  vector[n_dispersed * n_censuses] theta = coefficient[dispersed_theta];
  record = kalman_filter(
    starts_series, initial_mean, initial_variance, survival, births, immigrants,
    to_matrix(mu .* (1 - mu) .* theta ./ (1 + theta), n_dispersed, n_censuses),
    to_matrix(value[dispersed_slope_at], n_stages, n_dispersed * n_blocks), counts_before, count,
    count_of, count_error, sigma, detection);
}
