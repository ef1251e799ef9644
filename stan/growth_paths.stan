// The exact count likelihood of a growth model and one draw of its path, by backward sampling.
// The point ends with the uniform numbers that make the draw: two for each census.
functions {
  #include functions/rates.stan
  #include functions/census.stan
  #include functions/kalman_smoother.stan
  #include functions/arrival_laws.stan
  #include functions/growth_law.stan
  #include functions/backward_draw.stan
}
data {
  #include data/rates.stan
  #include data/census.stan
  #include data/lattice.stan
}
parameters {
  vector[n_free + 2 * n_censuses] point;
}
generated quantities {
  real loglik;
  matrix[1, n_censuses] path;
  {
    matrix[2, n_censuses] chance = to_matrix(point[(n_free + 1) : rows(point)], 2, n_censuses);
    #include steps/coefficients.stan
    #include steps/rates.stan
    #include steps/census.stan
    #include steps/windows.stan
    // Moving each window by a random part of a stride lets every value be drawn.
    lowest += (chance[1 : 1] - 0.5) .* stride;
    matrix[n_states, n_censuses] tables;
    #include steps/growth_forward.stan
    loglik = count_loglik;
    real drawn;
    for (back in 1 : n_censuses) {
      int c = n_censuses + 1 - back;
      vector[n_states] weight = tables[ : , c];
      if (back > 1 && starts_series[min(c + 1, n_censuses)] == 0) {
        weight = weight .* to_vector(growth_law(
          [drawn]', expected_log_number(growth_model, log_numbers[ : , c], growth[ : , c + 1]),
          growth[4, c + 1]));
      }
      drawn = log_numbers[1, c] + (log_numbers[2, c] - log_numbers[1, c])
                                  * draw_position(weight, {n_states}, chance[2, c])[1];
      path[1, c] = exp(drawn);
    }
  }
}
