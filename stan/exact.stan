// The integrated likelihood of a life cycle, with the states summed out on a lattice.
functions {
  #include functions/rates.stan
  #include functions/demography.stan
  #include functions/census.stan
  #include functions/kalman_smoother.stan
  #include functions/arrival_laws.stan
  #include functions/generating_function.stan
  #include functions/priors.stan
}
data {
  #include data/rates.stan
  #include data/priors.stan
  #include data/demography.stan
  #include data/census.stan
  #include data/lattice.stan
  #include data/stage_lattice.stan
}
transformed data {
  #include data/stage_lattice_sizes.stan
}
parameters {
  vector[max(n_free, n_sampled) + with_probes * n_states * n_censuses] point;
}
model {
  #include steps/sampled.stan
  #include steps/priors.stan
  for (copy in 1 : n_copies) {
    #include steps/copy_coefficients.stan
    #include steps/rates.stan
    #include steps/demography.stan
    #include steps/census.stan
    #include steps/windows.stan
    lowest = fmax(floor(lowest), 0);
    matrix[n_states, 0] tables;
    #include steps/stage_forward.stan
    target += likelihood_power * (sum(component) + count_loglik);
  }
}
