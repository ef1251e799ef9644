// Declares `log_weights`: the log density of each count, a column each, at every level.
matrix[n_levels, n_counts] log_weights;
for (error in 1 : 3) {
  int n_alike = errors_before[error + 1] - errors_before[error];
  if (n_alike > 0) {
    array[n_alike] int alike = count_by_error[(errors_before[error] + 1) : errors_before[error + 1]];
    matrix[n_stages, n_alike] counted_stages = stages_in_count[ : , alike];
    matrix[n_levels, n_alike] number_counted
      = level_position * (counted_stages .* stride[ : , count_census[alike]])
        + rep_matrix(rep_row_vector(1, n_stages)
                     * (counted_stages .* lowest[ : , count_census[alike]]), n_levels);
    matrix[n_levels, n_alike] expected = number_counted .* rep_matrix(detection[alike]', n_levels);
    log_weights[ : , alike] = count_log_densities(error, observed_count[alike], expected,
                                                  sigma[alike]);
  }
}
