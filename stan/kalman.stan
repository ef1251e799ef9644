// The integrated likelihood, with the counts by the Kalman filter. Also serves studies without counts.
functions {
  #include functions/rates.stan
  #include functions/demography.stan
  #include functions/census.stan
  #include functions/priors.stan
}
data {
  #include data/rates.stan
  #include data/priors.stan
  #include data/demography.stan
  #include data/census.stan
}
parameters {
  vector[max(n_free, n_sampled)] point;
}
model {
  #include steps/sampled.stan
  #include steps/priors.stan
  for (copy in 1 : n_copies) {
    #include steps/copy_coefficients.stan
    #include steps/rates.stan
    #include steps/demography.stan
    real loglik = sum(component);
    if (n_counts > 0) {
      vector[n_counts] count = observed_count;
      #include steps/census.stan
      #include steps/filter.stan
      loglik += sum(count_records(record, n_counts)[4]);
    }
    target += likelihood_power * loglik;
  }
}
