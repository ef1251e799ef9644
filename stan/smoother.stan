// The Kalman filter and smoother at a point given from outside.
// The counts ride in the point, so that one model serves any number of simulated series.
functions {
  #include functions/rates.stan
  #include functions/census.stan
  #include functions/kalman_smoother.stan
}
data {
  #include data/rates.stan
  #include data/census.stan
  int<lower=0, upper=1> with_states;  // without them, only the predictions of the counts
}
parameters {
  vector[n_free + n_counts] point;
}
generated quantities {
  matrix[4, n_counts] predictions;
  matrix[census_record_size(n_stages), with_states * n_censuses] filtered;
  matrix[n_stages * (1 + 2 * n_stages), with_states * n_censuses] smoothed;
  {
    vector[n_counts] count = tail(point, n_counts);
    #include steps/coefficients.stan
    #include steps/rates.stan
    #include steps/census.stan
    #include steps/filter.stan
    predictions = count_records(record, n_counts);
    if (with_states) {
      filtered = census_records(record, n_stages, n_censuses);
      smoothed = kalman_smoother(starts_series, filtered, n_stages, 1);
    }
  }
}
