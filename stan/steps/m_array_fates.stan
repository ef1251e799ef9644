// Declares `fates`: the cell probabilities of m-array `a`, column by column.
int from = cells_before[a] + 1;
int to = cells_before[a + 1];
vector[to - from + 1] cell_survives = value[cell_survival[from : to]];
if (n_extra_cells > 0) {
  cell_survives = interval_survival(cell_survives, coefficient[cell_theta[from : to]],
                                    cell_years_survived[from : to], cell_interval[from : to]);
}
vector[(array_years[a] + 1) * array_cohorts[a]] fates
  = to_vector(m_array_fates(array_is_recoveries[a], cell_survives,
                            value[cell_sighting[from : to]], array_years[a], array_cohorts[a]));
