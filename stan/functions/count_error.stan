/** The log density of some counts, a column each, at several expected values. */
matrix count_log_densities(int error, vector count, matrix expected, vector sigma) {
  int n = rows(expected);
  if (error == 3) {
    return rep_matrix(count', n) .* log(expected + tiny()) - expected
           - rep_matrix(lgamma(count + 1)', n);
  }
  vector[rows(count)] log_constant = log(sigma * sqrt(2 * pi()));
  matrix[n, rows(count)] miss;
  if (error == 1) {
    miss = expected - rep_matrix(count', n);
  } else {
    miss = log(expected + tiny()) - rep_matrix(log(count)', n);
    log_constant += log(count);
  }
  return square(miss) .* rep_matrix(-0.5 * inv_square(sigma)', n) - rep_matrix(log_constant', n);
}

/** The same for one count. */
vector count_log_density(int error, real count, vector expected, real sigma) {
  return count_log_densities(error, [count]', to_matrix(expected), [sigma]')[ : , 1];
}
