// A filter returns one vector: a column of moments per census, then a column per count.

/** One census: the predicted and filtered means and covariances, and the matrix leading here. */
vector census_record(vector predicted, vector filtered, matrix predicted_covariance,
                     matrix filtered_covariance, matrix projection) {
  return append_row(append_row(predicted, filtered),
                    to_vector(append_col(append_col(predicted_covariance, filtered_covariance),
                                         projection)));
}

int census_record_size(int n_stages) {
  return n_stages * (2 + 3 * n_stages);
}

matrix census_records(vector record, int n_stages, int n_censuses) {
  int height = census_record_size(n_stages);
  return to_matrix(record[1 : (height * n_censuses)], height, n_censuses);
}

/** Each count given those before it. The rows are its expected value, the standard deviation
 *  and standardised error (on the log scale if lognormal), and its log density. */
matrix count_records(vector record, int n_counts) {
  return to_matrix(record[(rows(record) - 4 * n_counts + 1) : rows(record)], 4, n_counts);
}
