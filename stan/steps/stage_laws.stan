// Declares the axes of the sheared table that leads to each census, and the laws of the simple
// stages at each census. Those of a series' first census are made, but not used.
matrix[n_stages, n_censuses] sum_stride = stride[member_of_sum, census_before];
matrix[n_stages, n_censuses] sum_lowest = mix * lowest[ : , census_before]
                                          + rep_matrix(sums_skipped, n_censuses) .* sum_stride;
matrix[n_simple, n_censuses] simple_rate;
vector[n_law_cells * n_censuses] laws;
for (s in 1 : n_simple) {
  int stage = stage_of_axis[n_general + s];
  int kept = s + (n_general > 0);
  // Each census has a block of columns, with one for each source.
  if (is_binomial[stage]) {
    simple_rate[s] = to_matrix(survival[stage], n_stages, n_censuses)[member_of_sum[kept]];
  } else {
    simple_rate[s] = to_matrix(births[stage], n_stages, n_censuses)[member_of_sum[kept]];
  }
  matrix[n_points[stage], n_censuses] arrivals = lattice_columns(lowest[stage], stride[stage],
                                                                 n_points[stage]);
  matrix[n_sums[kept], n_censuses] sources = lattice_columns(sum_lowest[kept], sum_stride[kept],
                                                             n_sums[kept]);
  laws[(law_cells_before[s] * n_censuses + 1) : (law_cells_before[s + 1] * n_censuses)]
    = to_vector(simple_laws(is_binomial[stage], arrivals, sources, simple_rate[s],
                            immigrants[stage],
                            row_of_cell[(law_cells_before[s] + 1) : law_cells_before[s + 1]]));
}
