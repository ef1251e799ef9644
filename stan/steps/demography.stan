// Declares `component`: the log-likelihood of each data set other than counts.
vector[n_components] component = rep_vector(0, n_components);
for (a in 1 : n_arrays) {
  #include steps/m_array_fates.stan
  int first = fates_before[a] + 1;
  int last = fates_before[a + 1];
  component[array_component[a]] += fates_loglik(fate_animals[first : last],
                                                fates[fate_cell[first : last]]);
}
for (b in 1 : n_brood_tables) {
  int from = brood_years_before[b] + 1;
  int to = brood_years_before[b + 1];
  component[brood_component[b]] += productivity_loglik(young[from : to], broods[from : to],
                                                       value[brood_rate[from : to]]);
}
for (p in 1 : n_closed) {
  #include steps/history_chances.stan
  component[closed_component[p]] += closed_loglik(coefficient[closed_abundance[p]],
                                                  closed_caught[p], history_animals[from : to],
                                                  log_chances);
}
for (s in 1 : n_summaries) {
  int from = estimates_before[s] + 1;
  int to = estimates_before[s + 1];
  component[summary_component[s]] += normal_summary_loglik(
    estimate[from : to], coefficient[estimate_coefficient[from : to]],
    estimate_whitening[from : to, from : to]);
}
