/** The Rauch-Tung-Striebel smoother. A column per census holds the mean and, if asked for, the
 *  covariance and the covariance with the next census. */
matrix kalman_smoother(array[] int starts_series, matrix censuses, int n, int with_covariance) {
  int last = cols(censuses);
  int area = n * n;
  matrix[n + 2 * area * with_covariance, last] smoothed;
  vector[n] number;
  matrix[n, n] covariance;
  for (back in 1 : last) {
    int c = last + 1 - back;
    matrix[n, n] filtered = to_matrix(censuses[(2 * n + area + 1) : (2 * n + 2 * area), c], n, n);
    matrix[n, n] with_next = rep_matrix(0, n, n);
    if (c == last || starts_series[min(c + 1, last)] > 0) {
      number = censuses[(n + 1) : (2 * n), c];
      covariance = filtered;
    } else {
      vector[rows(censuses)] next = censuses[ : , c + 1];
      matrix[n, n] predicted = to_matrix(next[(2 * n + 1) : (2 * n + area)], n, n);
      matrix[n, n] projection = to_matrix(next[(2 * n + 2 * area + 1) : (2 * n + 3 * area)], n, n);
      // An empty stage has no variance; the nudge keeps the matrix invertible.
      matrix[n, n] gain = (add_diag(predicted, 1e-11 * diagonal(predicted) + 1e-14)
                           \ (projection * filtered))';
      number = censuses[(n + 1) : (2 * n), c] + gain * (number - next[1 : n]);
      if (with_covariance) {
        with_next = gain * covariance;
        covariance = filtered + gain * (covariance - predicted) * gain';
      }
    }
    if (with_covariance) {
      smoothed[ : , c] = append_row(number, to_vector(append_col(covariance, with_next)));
    } else {
      smoothed[ : , c] = number;
    }
  }
  return smoothed;
}
