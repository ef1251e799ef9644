// The forward algorithm on the lattice. Declares `count_loglik`, and fills `tables` if it has room.
real count_loglik = sum(log(stride));
vector[n_states] table;
for (c in 1 : n_censuses) {
  if (starts_series[c] > 0) {
    vector[sum(n_points)] laws;
    for (a in 1 : n_stages) {
      int stage = stage_of_axis[a];
      laws[(sum(axis_points[1 : (a - 1)]) + 1) : sum(axis_points[1 : a])] = to_vector(
        poisson_law(lattice_values(lowest[stage, c], stride[stage, c], n_points[stage]),
                    [initial_mean[stage, starts_series[c]]]'));
    }
    table = along_axes(laws, [1]', axis_points, rep_array(1, n_stages));
  } else {
    #include steps/stage_year.stan
  }
  vector[n_levels] log_weight = rep_vector(0, n_levels);
  for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
    vector[n_levels] counted = level_position * (count_of[i] .* stride[ : , c])
                               + dot_product(count_of[i], lowest[ : , c]);
    log_weight += count_log_density(count_error[i], observed_count[i], detection[i] * counted,
                                    sigma[i]);
  }
  // Any positive scale will do from year to year, and this one cannot be made negative by rounding.
  real scale = sqrt(dot_self(table));
  real top = max(log_weight);
  table = table .* (exp(log_weight - top) / scale)[level_of_state];
  count_loglik += top + log(scale);
  #include steps/close_census.stan
}
