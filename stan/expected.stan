// What the model expects of the data sets other than counts, at a point given from outside.
functions {
  #include functions/rates.stan
  #include functions/demography.stan
}
data {
  #include data/rates.stan
  #include data/demography.stan
  int<lower=0, upper=1> with_cells;  // without them, only the log-likelihoods
}
parameters {
  vector[n_free] point;
}
generated quantities {
  vector[(1 - with_cells) * n_components] component_loglik;
  vector[with_cells * (n_cells + sum(array_cohorts))] fate_chance;
  vector[with_cells * (n_histories + n_closed)] history_log_chance;
  {
    #include steps/coefficients.stan
    #include steps/rates.stan
    if (with_cells) {
      for (a in 1 : n_arrays) {
        #include steps/m_array_fates.stan
        int before = cells_before[a] + sum(array_cohorts[1 : (a - 1)]);
        fate_chance[(before + 1) : (before + rows(fates))] = fates;
      }
      for (p in 1 : n_closed) {
        #include steps/history_chances.stan
        history_log_chance[(from + p - 1) : (to + p)] = log_chances;
      }
    } else {
      #include steps/demography.stan
      component_loglik = component;
    }
  }
}
