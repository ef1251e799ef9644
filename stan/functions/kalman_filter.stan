/** The covariance of next year's numbers given this year's: multinomial survival, Poisson rest. */
matrix process_covariance(matrix survival, matrix projection, vector immigrants, vector number) {
  return add_diag(-diag_post_multiply(survival, number) * survival',
                  projection * number + immigrants);
}

/** The Kalman filter of a life cycle. Counts are taken in one at a time, so nothing is inverted.
 *  A lognormal count is linearised at the predicted mean. See filter_record.stan for the result. */
vector kalman_filter(array[] int starts_series, matrix initial_mean, matrix initial_variance,
                     matrix survival, matrix births, matrix immigrants, matrix dispersion,
                     matrix dispersed_slope, array[] int counts_before, vector count,
                     array[] vector count_of, array[] int count_error, vector sigma,
                     vector detection) {
  int n = rows(survival);
  int n_dispersed = rows(dispersion);
  matrix[n, cols(survival)] projections = survival + births;
  matrix[census_record_size(n), size(starts_series)] censuses;
  vector[rows(count)] expected;
  vector[rows(count)] innovation;
  vector[rows(count)] innovation_variance;
  vector[rows(count)] jacobian_term = rep_vector(0, rows(count));
  vector[n] number;
  matrix[n, n] covariance;
  for (c in 1 : size(starts_series)) {
    matrix[n, n] projection = projections[ : , ((c - 1) * n + 1) : (c * n)];
    if (starts_series[c] > 0) {
      number = initial_mean[ : , starts_series[c]];
      covariance = diag_matrix(initial_variance[ : , starts_series[c]]);
    } else {
      // The filtered mean can stray below zero, where a variance cannot follow.
      vector[n] living = fmax(number, 0);
      covariance = projection * covariance * projection'
                   + process_covariance(survival[ : , ((c - 1) * n + 1) : (c * n)], projection,
                                        immigrants[ : , c], living);
      for (d in 1 : n_dispersed) {
        int block = (c - 1) * n_dispersed + d;
        vector[n] change = dispersed_slope[ : , ((block - 1) * n + 1) : (block * n)] * living;
        covariance += (dispersion[d, c] * change) * change';
      }
      number = projection * number + immigrants[ : , c];
    }
    vector[n] predicted = number;
    matrix[n, n] predicted_covariance = covariance;
    for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
      vector[n] loading = detection[i] * count_of[i];
      real noise = square(sigma[i]);
      if (count_error[i] == 2) {
        real centre = fmax(dot_product(loading, predicted), 1e-6 * count[i]);
        loading = loading / centre;
        real log_expected = log(centre) + dot_product(loading, number) - 1;
        expected[i] = exp(log_expected);
        innovation[i] = log(count[i]) - log_expected;
        jacobian_term[i] = log(count[i]);
      } else {
        if (count_error[i] == 3) {
          noise = fmax(dot_product(loading, predicted), 1e-6);
        }
        real counted = dot_product(loading, number);
        expected[i] = counted;
        innovation[i] = count[i] - counted;
      }
      vector[n] shared = covariance * loading;
      real total_variance = dot_product(loading, shared) + noise;
      vector[n] gain = shared / total_variance;
      innovation_variance[i] = total_variance;
      number += gain * innovation[i];
      covariance -= gain * shared';
    }
    censuses[ : , c] = census_record(predicted, number, predicted_covariance, covariance,
                                     projection);
  }
  vector[rows(count)] spread = sqrt(innovation_variance);
  vector[rows(count)] residual = innovation ./ spread;
  vector[rows(count)] log_density = -0.5 * square(residual) - log(spread * sqrt(2 * pi()))
                                    - jacobian_term;
  return append_row(to_vector(censuses),
                    to_vector(append_col(append_col(expected, spread),
                                         append_col(residual, log_density))'));
}
