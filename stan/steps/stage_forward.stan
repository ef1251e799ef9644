// The forward algorithm on the lattice. Declares `count_loglik`, and fills `tables` if it has room.
#include steps/stage_laws.stan
#include steps/count_weights.stan
real count_loglik = sum(log(stride));
vector[n_censuses] scales;
vector[n_censuses] tops;
vector[n_states] table;
for (c in 1 : n_censuses) {
  if (starts_series[c] > 0) {
    vector[sum(n_points)] factors;
    for (a in 1 : n_stages) {
      int stage = stage_of_axis[a];
      factors[(sum(axis_points[1 : (a - 1)]) + 1) : sum(axis_points[1 : a])] = to_vector(
        poisson_laws(lattice_columns([lowest[stage, c]], [stride[stage, c]], n_points[stage]),
                     [[initial_mean[stage, starts_series[c]]]],
                     linspaced_int_array(n_points[stage], 1, n_points[stage])));
    }
    table = outer_table(factors, axis_points);
  } else {
    #include steps/stage_year.stan
  }
  vector[n_levels] log_weight = rep_vector(0, n_levels);
  for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
    log_weight += log_weights[ : , i];
  }
  // Any positive scale will do from year to year, and this one cannot be made negative by rounding.
  real scale = sqrt(dot_self(table));
  real top = max(log_weight);
  vector[n_levels] weight = exp(log_weight - top) / scale;
  table = table .* weight[level_of_state];
  scales[c] = scale;
  tops[c] = top;
  #include steps/close_census.stan
}
count_loglik += sum(log(scales) + tops);
