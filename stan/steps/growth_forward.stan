// The forward algorithm on a lattice of log numbers. Declares `count_loglik` and `log_numbers`,
// and fills `tables` if it has room.
real count_loglik = 0;
matrix[n_states, n_censuses] log_numbers;
vector[n_states] table;
vector[n_states] log_number;
for (c in 1 : n_censuses) {
  vector[n_states] arrivals = lattice_values(lowest[1, c], stride[1, c], n_states);
  int s = starts_series[c];
  if (s == 0) {
    table = growth_law(arrivals, expected_log_number(growth_model, log_number, growth[ : , c]),
                       growth[4, c])
            * (table * stride[1, c]);
  } else if (given_variance[1, s] > 0) {
    table = to_vector(growth_law(arrivals, [initial_mean[1, s]]', sqrt(given_variance[1, s])))
            * stride[1, c];
  } else {
    arrivals = rep_vector(initial_mean[1, s], n_states);
    table = rep_vector(1.0 / n_states, n_states);
  }
  log_number = arrivals;
  log_numbers[ : , c] = arrivals;
  vector[n_states] log_weight = rep_vector(0, n_states);
  for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
    log_weight += count_log_density(count_error[i], observed_count[i],
                                    detection[i] * exp(log_number), sigma[i]);
  }
  real scale = sum(table);
  real top = max(log_weight);
  table = table .* exp(log_weight - top) / scale;
  count_loglik += top + log(scale);
  #include steps/close_census.stan
}
