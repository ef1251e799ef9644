// Declares `lowest`: where each window starts. Following the smoother keeps a window round the
// population wherever the coefficients go.
matrix[n_stages, n_censuses] lowest = shift;
if (any_follows) {
  vector[n_counts] count = observed_count;
  #include steps/filter.stan
  lowest += follows .* kalman_smoother(starts_series,
                                       census_records(record, n_stages, n_censuses), n_stages, 0);
}
