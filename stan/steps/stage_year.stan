// Carries `table` from the census before `c` to census `c`.
#include steps/sums.stan
vector[n_law_cells] laws;
for (s in 1 : n_simple) {
  int stage = stage_of_axis[n_general + s];
  int kept = first_kept + s - 1;
  vector[n_sums[kept]] sources = lattice_values(sum_lowest[kept], sum_stride[kept], n_sums[kept]);
  vector[n_points[stage]] arrivals = lattice_values(lowest[stage, c], stride[stage, c],
                                                    n_points[stage]);
  int from = law_cells_before[s] + 1;
  int to = law_cells_before[s + 1];
  if (is_binomial[stage]) {
    real survive = survives[stage, member_of_sum[kept]];
    vector[gaps_before[s + 1] - gaps_before[s]] deaths
      = sources[gap_source[(gaps_before[s] + 1) : gaps_before[s + 1]]]
        - arrivals[gap_arrival[(gaps_before[s] + 1) : gaps_before[s + 1]]];
    laws[from : to] = to_vector(binomial_law(arrivals, sources, survive,
                                             log_deaths(deaths, survive)[gap_of_cell[from : to]]));
  } else {
    laws[from : to] = to_vector(poisson_law(arrivals, breeds[stage, member_of_sum[kept]] * sources
                                                      + immigrants[stage, c]));
  }
}
if (n_general == 0) {
  table = along_axes(laws, rearranged(table, shear), axis_points, kept_sums);
} else {
  vector[n_general] arrival
    = lowest[general, c] + stride[general, c] .* (to_vector(n_points[general]) - 1) / 2;
  #include steps/generating_powers.stan
  matrix[n_sums[1], n_columns] sheared = to_matrix(rearranged(table, shear), n_sums[1], n_columns);
  matrix[n_frequencies, n_columns] across = first_real * sheared;
  matrix[n_frequencies, n_columns] up = first_imaginary * sheared;
  table = along_axes(
    laws,
    inverse_transform(
      boxed_spectrum(across .* others_real - up .* others_imaginary, n_kept, box_frequency),
      boxed_spectrum(across .* others_imaginary + up .* others_real, n_kept, box_frequency),
      box_side, axis_points, stride[general, c], period[ : , c], tilt[ : , c]),
    axis_points[(n_general + 1) : n_stages], kept_sums);
  count_loglik += log_taken_out;
}
