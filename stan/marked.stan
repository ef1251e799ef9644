// The likelihood of m-arrays and of closed populations with one class of animals.
// The data ride in the point, so that one model serves every refit of a bootstrap.
functions {
  #include functions/rates.stan
  #include functions/demography.stan
}
data {
  #include data/rates.stan
  #include data/demography.stan
  int<lower=0> n_tallies;  // every fate of every array, then each closed population's tallies
  vector[n_closed] size_is_free;  // 1 if so: its lower limit then moves with the number caught
}
parameters {
  vector[n_free + n_tallies] point;
}
model {
  #include steps/coefficients.stan
  #include steps/rates.stan
  for (a in 1 : n_arrays) {
    #include steps/m_array_fates.stan
    int before = n_free + cells_before[a] + sum(array_cohorts[1 : (a - 1)]);
    // Fates that nobody can meet are listed too, and must not be taken for impossible data.
    target += fates_loglik(point[(before + 1) : (before + rows(fates))], fates + 1e-100);
  }
  for (p in 1 : n_closed) {
    // The number caught, then the events of all their histories added into one.
    int at = n_free + n_cells + sum(array_cohorts) + (p - 1) * (4 * n_occasions + 1) + 1;
    real caught = point[at];
    vector[2] log_chances = history_log_chances(
      to_matrix(point[(at + 1) : (at + 4 * n_occasions)], 1, 4 * n_occasions),
      value[closed_capture[p, 1]], value[closed_recapture[p, 1]]);
    target += closed_loglik(
      coefficient[closed_abundance[p]] + size_is_free[p] * (caught - closed_caught[p]), caught,
      rep_vector(1, 1), log_chances);
  }
}
