// The exact count likelihood and one draw of the whole population path, by backward sampling.
// The point ends with the uniform numbers that make the draw: n_stages + 1 for each census.
functions {
  #include functions/rates.stan
  #include functions/census.stan
  #include functions/kalman_smoother.stan
  #include functions/arrival_laws.stan
  #include functions/generating_function.stan
  #include functions/backward_draw.stan
}
data {
  #include data/rates.stan
  #include data/census.stan
  #include data/lattice.stan
  #include data/stage_lattice.stan
}
transformed data {
  #include data/stage_lattice_sizes.stan
}
parameters {
  vector[n_free + (n_stages + 1) * n_censuses] point;
}
generated quantities {
  real loglik;
  matrix[n_stages, n_censuses] path;
  {
    matrix[n_stages + 1, n_censuses] chance
      = to_matrix(point[(n_free + 1) : rows(point)], n_stages + 1, n_censuses);
    #include steps/coefficients.stan
    #include steps/rates.stan
    #include steps/census.stan
    #include steps/windows.stan
    // Moving each window by a random part of a stride lets every whole number be drawn.
    lowest = fmax(floor(lowest), 0) + floor(chance[1 : n_stages] .* stride);
    matrix[n_states, n_censuses] tables;
    #include steps/stage_forward.stan
    loglik = count_loglik;
    vector[n_stages] number;
    for (back in 1 : n_censuses) {
      int c = n_censuses + 2 - back;
      if (back == 1 || starts_series[min(c, n_censuses)] > 0) {
        number[stage_of_axis] = draw_position(tables[ : , c - 1], axis_points,
                                              chance[n_stages + 1, c - 1]);
        number = lowest[ : , c - 1] + stride[ : , c - 1] .* number;
      } else {
        #include steps/stage_year_back.stan
      }
      path[ : , c - 1] = number;
    }
  }
}
