/** Survival over an interval, for animals whose own rates follow a beta distribution.
 *  Those that have already survived some years at this rate are the better survivors. */
vector interval_survival(vector mean_survival, vector theta, vector years_survived,
                         vector interval) {
  vector[rows(theta)] gain = years_survived .* theta;
  return exp(interval .* log((mean_survival + gain) ./ (1 + gain) + tiny()));
}

/** The chance of each fate: a row per year, then a row for never, and a column per cohort.
 *  Sighting is the reporting of the dead in recoveries, and the recapture of the living if not. */
matrix m_array_fates(int is_recoveries, vector survival, vector sighting, int n_years,
                     int n_cohorts) {
  int n = n_years * n_cohorts;
  vector[n] carries_on = is_recoveries ? survival : survival .* (1 - sighting);
  vector[n] seen = is_recoveries ? (1 - survival) .* sighting : survival .* sighting;
  vector[n] lost = is_recoveries ? (1 - survival) .* (1 - sighting) : 1 - survival;
  // One running sum serves every cohort, once each column's starting value is taken off.
  vector[n + 1] running = append_row(0, cumulative_sum(log(carries_on + tiny())));
  matrix[n_years, n_cohorts] before = to_matrix(running[1 : n], n_years, n_cohorts);
  matrix[n_years, n_cohorts] reaches = exp(before - rep_matrix(before[1], n_years));
  // A sum of the ways to go unseen keeps its precision where one minus the rest would not.
  row_vector[n_cohorts] never
    = rep_row_vector(1, n_years) * (reaches .* to_matrix(lost, n_years, n_cohorts))
      + reaches[n_years] .* to_matrix(carries_on, n_years, n_cohorts)[n_years];
  return append_row(reaches .* to_matrix(seen, n_years, n_cohorts), never);
}

/** The multinomial log-likelihood, without its coefficient, of fates that some animal met. */
real fates_loglik(vector animals, vector chance) {
  if (min(chance) < 1e-280) {
    reject("an animal met a fate that the rates rule out");
  }
  return dot_product(animals, log(chance));
}
