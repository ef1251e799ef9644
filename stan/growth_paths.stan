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
    real drawn;  // an offset
    for (back in 1 : n_censuses) {
      int c = n_censuses + 1 - back;
      real apart = offsets[2, c] - offsets[1, c];
      if (back == 1 || starts_series[min(c + 1, n_censuses)] > 0) {
        drawn = offsets[1, c] + apart * draw_position(tables[ : , c], {n_states}, chance[2, c])[1];
      } else {
        vector[4] rates = growth[ : , c + 1];
        real variance = resolvable_variance(rates[4]);
        real widened = resolved_variance(variance, spacing[c + 1]);
        vector[n_states] steps = drawn - expected_offsets(growth_kind, centre[c], offsets[ : , c],
                                                          centre[c + 1], rates);
        vector[n_states] weight = tables[ : , c] .* exp(square(steps) * (-0.5 / widened));
        real cell = offsets[1, c] + apart * draw_position(weight, {n_states}, chance[2, c])[1];
        // Where the step was widened, move off the lattice to give it its true mean and spread.
        real usual = dot_product(weight, steps) / sum(weight);
        real spread = fmax(dot_product(weight, square(steps - usual)) / sum(weight), 0);
        real kept = inv(1 + spread * (inv(variance) - inv(widened)));
        real taken = drawn
                     - expected_offsets(growth_kind, centre[c], [cell]', centre[c + 1], rates)[1];
        real excess = taken - kept * usual - sqrt(kept) * (taken - usual);
        real slope = growth_slope(growth_kind, centre[c] + cell, rates);
        drawn = cell + fmin(fmax(excess * slope / (square(slope) + 1e-12), -6 * apart), 6 * apart);
      }
      path[1, c] = exp(centre[c] + drawn);
    }
  }
}
