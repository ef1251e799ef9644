// The integrated likelihood of a growth model, with the log number integrated out on a lattice.
functions {
  #include functions/rates.stan
  #include functions/demography.stan
  #include functions/census.stan
  #include functions/kalman_smoother.stan
  #include functions/arrival_laws.stan
  #include functions/growth_law.stan
}
data {
  #include data/rates.stan
  #include data/demography.stan
  #include data/census.stan
  #include data/lattice.stan
}
parameters {
  vector[n_free + with_probes * n_states * n_censuses] point;
}
model {
  #include steps/coefficients.stan
  #include steps/rates.stan
  #include steps/demography.stan
  #include steps/census.stan
  #include steps/windows.stan
  matrix[n_states, 0] tables;
  #include steps/growth_forward.stan
  target += sum(component) + count_loglik;
}
