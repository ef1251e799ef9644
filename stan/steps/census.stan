// Declares the rates of each census and count, and the moments of each series' first census.
int n_blocks = n_stages * n_censuses;
matrix[n_stages, n_blocks] survival = to_matrix(value[survival_at], n_stages, n_blocks);
matrix[n_stages, n_blocks] births = to_matrix(value[births_at], n_stages, n_blocks);
matrix[n_stages, n_censuses] immigrants = to_matrix(value[immigrants_at], n_stages, n_censuses);
matrix[4, n_censuses] growth = to_matrix(value[growth_at], 4, n_censuses);
vector[n_counts] sigma = coefficient[count_sigma];
vector[n_counts] detection = value[count_detection_at];
matrix[n_stages, n_series] initial_mean = given_mean;
matrix[n_stages, n_series] initial_variance = given_variance;
if (initial_kind <= 2) {
  initial_mean = to_matrix(coefficient[initial_coefficient], n_stages, n_series);
  if (initial_kind == 1) {
    initial_variance = initial_mean;
  } else if (growth_kind > 0) {
    initial_mean = log(initial_mean);
  }
} else if (initial_kind == 3) {
  for (s in 1 : n_series) {
    vector[n_written] written = vague_mean(
      to_matrix(value[first_matrix_at[s]], n_written, n_written), first_count_of[s],
      first_count[s] / value[first_detection_at[s]]);
    initial_mean[ : , s] = merging * written;
    initial_variance[ : , s] = merging * square(written);
  }
}
