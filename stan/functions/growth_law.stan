// On a lattice, a log number is a centre plus an offset. Working with the offsets keeps the
// arithmetic accurate however narrow the window is.

/** The smoothed mean and standard deviation of each census's log number, from the filter's.
 *  Unlike the general smoother, this subtracts no variances, so tiny ones keep their digits. */
matrix growth_smoother(array[] int starts_series, matrix censuses, row_vector process_sigma) {
  int last = cols(censuses);
  matrix[2, last] smoothed;
  real log_number;
  real uncertainty;
  for (back in 1 : last) {
    int c = last + 1 - back;
    if (c == last || starts_series[min(c + 1, last)] > 0) {
      log_number = censuses[2, c];
      uncertainty = censuses[4, c];
    } else {
      real share = censuses[4, c] / censuses[3, c + 1];
      real gain = share * censuses[5, c + 1];
      log_number = censuses[2, c] + gain * (log_number - censuses[1, c + 1]);
      uncertainty = share * resolvable_variance(process_sigma[c + 1]) + square(gain) * uncertainty;
    }
    smoothed[ : , c] = [log_number, sqrt(uncertainty + 1e-40)]';
  }
  return smoothed;
}

/** The mean of next year's offset from `next_centre`, for each of this year's from `centre`. */
vector expected_offsets(int growth_kind, real centre, vector offsets, real next_centre,
                        vector growth) {
  real at_centre = expected_log_number(growth_kind, centre, growth) - next_centre;
  if (growth_kind == 2) {
    return at_centre + offsets * growth_slope(growth_kind, centre, growth);
  }
  return at_centre + offsets
         - growth[1] * exp(growth[3] * (centre - log(growth[2]))) * expm1(growth[3] * offsets);
}

/** The log density of a count, for each offset from the expected count `centre`. */
vector offset_count_density(int error, real count, real centre, vector offsets, real sigma) {
  real error_sd = resolvable_sigma(error, count, sigma);
  if (error == 1) {
    return count_log_density(1, count - centre, centre * expm1(offsets), error_sd);
  } else if (error == 2) {
    return count_log_density(1, log(count / centre), offsets, error_sd) - log(count);
  }
  return count_log_density(error, count, centre * exp(offsets), error_sd);
}

/** The variance of the narrowest normal density that a stride can resolve, or `variance`. */
real resolved_variance(real variance, real stride) {
  return fmax(variance, 1.8 * square(stride));
}

/** The weights of a normal step: a row for each offset arriving and a column for each mean.
 *
 *  A step too narrow for the stride is widened, and the added variance is taken out again by a
 *  Hermite series. That keeps its first eleven moments, so no stride need shrink with the step. */
matrix growth_law(vector arrivals, vector expected, real variance, real stride) {
  real widened = resolved_variance(variance, stride);
  real added = 1 - variance / widened;
  // The series as a polynomial in half the squared standard score, from the constant up.
  vector[6] weight = [[1, 1.0 / 2, 3.0 / 8, 5.0 / 16, 35.0 / 128, 63.0 / 256],
                      [0, -1, -3.0 / 2, -15.0 / 8, -35.0 / 16, -315.0 / 128],
                      [0, 0, 1.0 / 2, 5.0 / 4, 35.0 / 16, 105.0 / 32],
                      [0, 0, 0, -1.0 / 6, -7.0 / 12, -21.0 / 16],
                      [0, 0, 0, 0, 1.0 / 24, 3.0 / 16],
                      [0, 0, 0, 0, 0, -1.0 / 120]]
                     * [1, added, added ^ 2, added ^ 3, added ^ 4, added ^ 5]'
                     * (stride / sqrt(2 * pi() * widened));
  real unit = sqrt(2 * widened);
  matrix[rows(arrivals), rows(expected)] score
    = square(rep_matrix(arrivals / unit, rows(expected))
             - rep_matrix(expected' / unit, rows(arrivals)));
  return exp(-score)
         .* (weight[1] + score .* (weight[2] + score .* (weight[3]
             + score .* (weight[4] + score .* (weight[5] + score * weight[6])))));
}
