// The forward algorithm on a lattice of log numbers. Declares `count_loglik` and the lattice
// (`centre`, `offsets`, `spacing`), and fills `tables` if it has room.
// Where a window follows the smoother, `lowest` and `stride` are in its standard deviations from
// its mean, so the window also narrows and widens with the coefficients.
row_vector[n_censuses] centre;
row_vector[n_censuses] spacing;
matrix[n_states, n_censuses] offsets;
{
  vector[n_counts] count = observed_count;
  #include steps/filter.stan
  matrix[2, n_censuses] smoothed
    = growth_smoother(starts_series, census_records(record, 1, n_censuses), growth[4]);
  row_vector[n_censuses] unit = follows[1] .* smoothed[2] + (1 - follows[1]);
  centre = smoothed[1];
  spacing = stride[1] .* unit;
  offsets = rep_matrix(lowest[1] .* unit - (1 - follows[1]) .* centre, n_states)
            + linspaced_vector(n_states, 0, n_states - 1) * spacing;
}
real count_loglik = 0;
vector[n_states] table;
for (c in 1 : n_censuses) {
  int s = starts_series[c];
  if (s == 0) {
    table = growth_law(offsets[ : , c],
                       expected_offsets(growth_kind, centre[c - 1], offsets[ : , c - 1], centre[c],
                                        growth[ : , c]),
                       resolvable_variance(growth[4, c]), spacing[c])
            * table;
  } else if (given_variance[1, s] > 0) {
    table = to_vector(growth_law(offsets[ : , c], [initial_mean[1, s] - centre[c]]',
                                 given_variance[1, s], spacing[c]));
  } else {
    offsets[ : , c] = rep_vector(0, n_states);
    table = rep_vector(1.0 / n_states, n_states);
  }
  vector[n_states] log_weight = rep_vector(0, n_states);
  for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
    log_weight += offset_count_density(count_error[i], observed_count[i],
                                       detection[i] * exp(centre[c]), offsets[ : , c], sigma[i]);
  }
  real scale = sum(table);
  real top = max(log_weight);
  table = table .* exp(log_weight - top) / scale;
  count_loglik += top + log(scale);
  #include steps/close_census.stan
}
