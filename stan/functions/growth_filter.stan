/** The mean of next year's log number. `growth` holds r, K, theta and sigma. */
real expected_log_number(int growth_kind, real log_number, vector growth) {
  if (growth_kind == 2) {
    return log_number + growth[1] * (1 - log_number / log(growth[2]));
  }
  return log_number + growth[1] * (1 - exp(growth[3] * (log_number - log(growth[2]))));
}

/** Its slope in this year's log number. */
real growth_slope(int growth_kind, real log_number, vector growth) {
  if (growth_kind == 2) {
    return 1 - growth[1] / log(growth[2]);
  }
  return 1 - growth[1] * growth[3] * exp(growth[3] * (log_number - log(growth[2])));
}

/** A variance on the log scale, kept above the rounding error of a log number. Either variance
 *  of a growth model is often estimated as zero, and the likelihood must level off there. */
real resolvable_variance(real sigma) {
  return square(sigma) + 1e-18;
}

/** The standard deviation of a count, kept above rounding error in the same way. */
real resolvable_sigma(int error, real count, real sigma) {
  real scale = error == 1 ? abs(count) + 1e-9 : 1.0;
  return scale * sqrt(resolvable_variance(sigma / scale));
}

/** An extended Kalman filter for the log number of a growth model. Each count is linearised at
 *  the mode, so the filter is exact for Gompertz growth with lognormal counts.
 *  See filter_record.stan for the result. */
vector growth_filter(int growth_kind, array[] int starts_series, matrix initial_mean,
                     matrix initial_variance, matrix growth, array[] int counts_before,
                     vector count, array[] int count_error, vector sigma, vector detection) {
  matrix[census_record_size(1), size(starts_series)] censuses;
  matrix[4, rows(count)] counts;
  real log_number;
  real uncertainty;
  for (c in 1 : size(starts_series)) {
    real slope = 0;
    if (starts_series[c] > 0) {
      log_number = initial_mean[1, starts_series[c]];
      uncertainty = initial_variance[1, starts_series[c]];
    } else {
      slope = growth_slope(growth_kind, log_number, growth[ : , c]);
      log_number = expected_log_number(growth_kind, log_number, growth[ : , c]);
      uncertainty = square(slope) * uncertainty + resolvable_variance(growth[4, c]);
    }
    real predicted = log_number;
    real predicted_uncertainty = uncertainty;
    for (i in (counts_before[c] + 1) : counts_before[c + 1]) {
      real centre = detection[i] * exp(log_number);
      real error_sd = resolvable_sigma(count_error[i], count[i], sigma[i]);
      // The mode lies at log_number + uncertainty * pull. The count alone gives a first guess.
      real pull;
      real information;
      if (count_error[i] == 2) {
        information = inv_square(error_sd);
        pull = log(count[i] / centre) / (uncertainty + square(error_sd));
        counts[1, i] = centre;
        counts[2, i] = sqrt(uncertainty + square(error_sd));
        counts[3, i] = pull * counts[2, i];
      } else {
        real guess = fmax(count[i], 0) + (count_error[i] == 3 ? 0.5 : 0.1 * error_sd);
        information = count_error[i] == 3 ? guess : square(guess / error_sd);
        pull = log(guess / centre) / (uncertainty + inv(information));
        for (newton_step in 1 : 5) {
          real at_mode = centre * exp(uncertainty * pull);
          real weight = count_error[i] == 3 ? 1.0 : at_mode / square(error_sd);
          information = weight * at_mode;
          pull += (weight * (count[i] - at_mode) - pull) / (1 + uncertainty * information);
        }
        real expected = centre * exp(uncertainty / 2);
        counts[1, i] = expected;
        counts[2, i] = sqrt(square(expected) * expm1(uncertainty)
                            + (count_error[i] == 3 ? expected : square(error_sd)));
        counts[3, i] = (count[i] - expected) / counts[2, i];
      }
      counts[4, i] = count_log_density(count_error[i], count[i],
                                       [centre * exp(uncertainty * pull)]', error_sd)[1]
                     - 0.5 * uncertainty * square(pull) - 0.5 * log1p(uncertainty * information);
      log_number += uncertainty * pull;
      uncertainty /= 1 + uncertainty * information;
    }
    censuses[ : , c] = [predicted, log_number, predicted_uncertainty, uncertainty, slope]';
  }
  return append_row(to_vector(censuses), to_vector(counts));
}
