// Adds the log prior density of the point to the target.
if (with_priors) {
  vector[n_sampled] subject = sampled;
  if (n_centred > 0) {
    subject[centred_at] = sampled[centred_at] + covariate_mean * sampled[slope_at];
  }
  for (family in 1 : 7) {
    int from = priors_before[family] + 1;
    int to = priors_before[family + 1];
    if (from <= to) {
      target += standard_log_prior(
        family, (subject[prior_at[from : to]] - prior_setting[from : to, 1])
                ./ prior_setting[from : to, 2],
        prior_setting[from : to, 3], prior_setting[from : to, 4]);
    }
  }
  // The Jacobians of the bounds.
  if (n_above > 0) {
    target += sum(unbounded[above_at]);
  }
  if (n_soft > 0) {
    target += -sum(log1p_exp(-unbounded[soft_at]));
  }
  if (n_between > 0) {
    target += sum(unbounded[between_at] - 2 * log1p_exp(unbounded[between_at]));
  }
}
